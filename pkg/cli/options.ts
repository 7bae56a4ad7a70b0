// What a program tells its commands.

export interface AuthCommandsOptions {
  /** The program's name. It names the token file's folder, and its variables: `acme` reads `ACME_TOKEN`. */
  name: string;
  /** The server, unless a flag or a variable names another. */
  issuer?: string;
  clientId?: string;
  scope?: readonly string[] | string;
  /** The API that the token is for. With no `issuer`, it is also asked which server to sign in at. */
  resource?: string;
  /** What people type before `login`, if that is not `name`: `acme auth`, say. */
  command?: string;
  /** What `--version` prints. */
  version?: string;
  /** Origins that `fetch()` may send the token to, besides the server's, the resource's and the token's audience. */
  apiOrigins?: readonly string[];
  /** Hosts that Git may send the token of `issuer` to, besides the server's and the resource's. */
  gitHosts?: readonly string[];
  /** Keeps every profile under a key in the system's key chain. */
  keychain?: boolean;
  /** Uses the plain file, with a warning, while there is no key chain or it is locked. */
  allowPlainFile?: boolean;
}
