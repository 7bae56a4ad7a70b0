// What a host is asked about the built-in users, and what it may answer (crates/accounts/src/hook.rs).

export interface Terms {
  id: string;
  version: string;
  title: string;
  url: string;
  /** True by default. */
  required?: boolean;
}

export interface PolicyQuestion {
  accountId: string;
  email: string;
  roles: string[];
  /** Only at a sign-in, after each of its steps. */
  signIn?: {
    address: string | null;
    place: string | null;
    userAgent: string | null;
    /** The app that is waiting. */
    clientId: string | null;
    /** The proofs so far (RFC 8176). */
    amr: string[];
    /** Whether this browser is none of the last five to sign in to the account. */
    isNewDevice: boolean;
  };
}

/** What it leaves out follows the settings. */
export interface AccountPolicy {
  deny?: boolean;
  requireMfa?: boolean;
  requirePasswordChange?: boolean;
  maxSessions?: number;
  /** This sign-in takes a second proof, even on a trusted device. */
  stepUp?: boolean;
  /** The reason for a security mail about this sign-in. */
  alert?: string | null;
  /** In place of `TERMS`. Text is the id of one of those. */
  terms?: (Terms | string)[] | null;
  may?: { invite?: boolean; changePassword?: boolean; changeMfa?: boolean };
}

export interface NewUser {
  email: string;
  via: "sign_up" | "invite" | "provider";
  /** The inviter's account id. */
  invitedBy?: string;
  /** The provider's id. */
  provider?: string;
}

/** The role `admin`, and claims that Postern sets, are left out. */
export interface PreparedUser {
  deny?: boolean;
  roles?: string[];
  claims?: Record<string, unknown>;
}
