// What a tool tells its pairing, and what it is told of each browser.

export interface PairingServerOptions {
  /** Called with each new code: the first, and the one after a use, an expiry or five wrong tries. */
  onCode?(code: string): void;
  /** Called with a revoked token's id, so that you can close its connections. */
  onRevoke?(id: string): void;
  /** Where trust is kept between runs. Several processes may share it. */
  file?: string;
  /** The origins that may pair and connect. By default, those on loopback. */
  origins?: readonly string[];
  /** False trusts every caller. It works on loopback only. */
  auth?: boolean;
  /** The address that your server listens on. `auth: false` needs it wherever a request does not show its socket. */
  host?: string;
  /** The link's parameter. `postern_otp` by default. */
  otpParam?: string;
}

export interface TrustedBrowser {
  id: string;
  ua: string | null;
  origin: string | null;
  /** In milliseconds since the epoch. */
  createdAt: number;
}
