// Those whom the Worker calls: a host app's hooks, and a stand-in for GitHub.
import { createHostHooks, toNodeHandler } from "../../dist/server/index.js";
import { listen } from "./scratch.js";

/** The settings that lead to these hooks. */
export async function hooked(hooks) {
  const secret = "a secret that both sides know";
  const url = await listen(toNodeHandler(createHostHooks({ secret, ...hooks })));
  return { HOST_SECRET: secret, HOST: { url, hooks: Object.keys(hooks), cookies: ["session"] } };
}

const users = [];

/** A user's id there is also the code and the token that stand for them. */
export const github = {
  user(email = `octo${users.length}@example.com`) {
    users.push({ id: users.length, email });
    return users.at(-1);
  },

  /** Undefined for a request to somebody else. */
  answer(request) {
    const user = users[request.headers.get("authorization")?.split(" ")[1]];
    const routes = {
      "https://github.com/login/oauth/access_token": async () => ({
        access_token: new URLSearchParams(await request.text()).get("code"),
      }),
      "https://api.github.com/user": async () => ({ id: user.id }),
      "https://api.github.com/user/emails": async () => [{ email: user.email, primary: true, verified: true }],
    };
    return routes[request.url]?.().then((json) => Response.json(json));
  },
};

/** An agent that has been there and back, with the last `reply`. */
export async function byGithub(server, { id }, agent = server.agent(), leave = () => agent.get("/auth/oauth/github")) {
  const state = new URL((await leave()).json.redirect_to).searchParams.get("state");
  return Object.assign(agent, { reply: await agent.get(`/auth/oauth/github/callback?code=${id}&state=${state}`) });
}
