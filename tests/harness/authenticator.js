// A passkey and the browser around it, in software. Each `twist` changes one part of its answer.
import { createHash, generateKeyPairSync, randomBytes, sign } from "node:crypto";

export const FLAGS = { present: 1, verified: 4, maySync: 8, synced: 16, credential: 64, extensions: 128 };

const sha256 = (data) => createHash("sha256").update(data).digest();
const bytes = (text) => Buffer.from(text, "base64url");
const text = (data) => Buffer.from(data).toString("base64url");
const number = (value, size) => Buffer.from(value.toString(16).padStart(size * 2, "0"), "hex");

/** RFC 8949, for the kinds of value that WebAuthn has. */
export function cbor(value) {
  const head = (major, n) =>
    n < 24
      ? Buffer.of((major << 5) | n)
      : n < 256
        ? Buffer.of((major << 5) | 24, n)
        : Buffer.of((major << 5) | 25, ...number(n, 2));
  if (typeof value === "number") return value < 0 ? head(1, -1 - value) : head(0, value);
  if (typeof value === "string") return Buffer.concat([head(3, Buffer.byteLength(value)), Buffer.from(value)]);
  if (Buffer.isBuffer(value)) return Buffer.concat([head(2, value.length), value]);
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Buffer.concat([head(5, entries.length), ...entries.flat().map(cbor)]);
}

const rsa = (modulusLength) => [
  ["rsa", { modulusLength }],
  ({ n, e }) => [
    [1, 3],
    [3, -257],
    [-1, bytes(n)],
    [-2, bytes(e)],
  ],
];
const KINDS = {
  ES256: [
    ["ec", { namedCurve: "P-256" }],
    ({ x, y }) => [
      [1, 2],
      [3, -7],
      [-1, 1],
      [-2, bytes(x)],
      [-3, bytes(y)],
    ],
  ],
  Ed25519: [
    ["ed25519"],
    ({ x }) => [
      [1, 1],
      [3, -8],
      [-1, 6],
      [-2, bytes(x)],
    ],
  ],
  RS256: rsa(2048),
  RS256_SHORT: rsa(1024),
};

export class Authenticator {
  /** `step` is what its counter rises by. */
  constructor({ algorithm = "ES256", flags = FLAGS.present | FLAGS.verified, step = 1, id = randomBytes(20) } = {}) {
    const [kind, members] = KINDS[algorithm];
    const { publicKey, privateKey } = generateKeyPairSync(...kind);
    Object.assign(this, { algorithm, flags, step, privateKey, counter: 0, id: text(id) });
    this.key = new Map(members(publicKey.export({ format: "jwk" })));
  }

  #parts(type, rpId, challenge, origin, twist, flags) {
    this.counter += this.step;
    const client = Buffer.from((twist.before ?? "") + JSON.stringify({ type, challenge, origin, ...twist.client }));
    const data = Buffer.concat([
      sha256(twist.rpId ?? rpId),
      Buffer.of(twist.flags ?? flags),
      number(twist.counter ?? this.counter, 4),
    ]);
    return [client, data, twist.tail ?? Buffer.alloc(0)];
  }

  #credential(response, twist) {
    const encoded = Object.fromEntries(Object.entries(response).map(([name, value]) => [name, text(value)]));
    return {
      id: this.id,
      rawId: this.id,
      type: "public-key",
      ...twist.credential,
      response: { ...encoded, ...twist.response },
    };
  }

  create({ rp, user, challenge }, origin, twist = {}) {
    this.handle = bytes(user.id);
    const [clientDataJSON, start, tail] = this.#parts(
      "webauthn.create",
      rp.id,
      challenge,
      origin,
      twist,
      this.flags | FLAGS.credential,
    );
    const [id, key] = [bytes(this.id), twist.rawKey ?? cbor(new Map([...this.key, ...(twist.key ?? [])]))];
    const authData = Buffer.concat([start, Buffer.alloc(16), number(id.length, 2), id, key, tail]);
    const attestationObject =
      twist.attestationObject ?? cbor({ fmt: "none", attStmt: {}, authData, ...twist.attestation });
    return this.#credential({ clientDataJSON, attestationObject }, twist);
  }

  get({ rpId, challenge }, origin, twist = {}) {
    const [clientDataJSON, start, tail] = this.#parts("webauthn.get", rpId, challenge, origin, twist, this.flags);
    const authenticatorData = Buffer.concat([start, tail]);
    const signed = Buffer.concat([authenticatorData, sha256(clientDataJSON)]);
    const signature = sign(this.algorithm === "Ed25519" ? null : "sha256", signed, twist.privateKey ?? this.privateKey);
    return this.#credential({ clientDataJSON, authenticatorData, signature, userHandle: this.handle }, twist);
  }
}

export const postJson = (agent, path, body) =>
  agent.post(path, JSON.stringify(body), { "content-type": "application/json" });

const originOf = (agent) => new URL(agent.issuer).origin;

export async function addPasskey(person, key = new Authenticator(), twist = {}) {
  const options = await person.post("/auth/passkeys/options");
  const answer = options.status === 200 && key.create(options.json, originOf(person), twist);
  return Object.assign(key, { answer, reply: answer ? await postJson(person, "/auth/passkeys", answer) : options });
}

/** The answer of `key` to the options that `agent` is given now. */
export const answerOf = async (agent, key, twist, params) =>
  key.get((await agent.post("/auth/login/passkey/options", params)).json, originOf(agent), twist);

export async function byPasskey(agent, key, twist) {
  return Object.assign(agent, {
    reply: await postJson(agent, "/auth/login/passkey", await answerOf(agent, key, twist)),
  });
}
