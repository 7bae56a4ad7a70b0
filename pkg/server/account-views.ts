// What each page of the built-in users shows (crates/accounts/src/screens). `HOST.pages` names them by `page`.
import type { Terms } from "./account-hooks.ts";

interface Common {
  /** Put each in every form of the page, as a hidden input. */
  fields: Record<string, string>;
  /** What was wrong with the last try, in `language`. */
  error: string | null;
  language: string;
  /** Whether a passkey can be used on this page, or added. Send `fields` to its routes too. */
  takes_passkeys: boolean;
  /** The app that is waiting, and whether it chose that name itself. */
  client_name: string | null;
  unverified: boolean;
}

/** `action` is where its form is posted. Each comment below names the inputs that a person fills in. */
type Form<Page, More = object, Action = string> = Common & { page: Page; action: Action } & More;

type Method = "totp" | "email" | "sms" | "backup" | "password" | "passkey";

interface Start {
  email: string;
  /** Whether `action` takes a `password` too. */
  with_password: boolean;
  /** Each is null while that way in is off. */
  code_action: string | null;
  password_action: string | null;
  providers: { id: string; name: string; url: string }[];
  /** The provider that is linked once the address is proved. */
  linking: string | null;
  /** Recovery takes `channel=sms`. */
  offers_sms: boolean;
  sign_in_url: string;
  sign_up_url: string;
  recovery_url: string;
}

interface Link {
  email: string;
  token: string;
  is_invite: boolean;
  already_accepted: boolean;
  /** Show it: it is to be typed into the browser where an app waits. */
  code_for_there?: string;
}

/** Times are in seconds since the epoch. */
interface Overview {
  /** What the routes of the page's other forms begin with. */
  base: string;
  /** False when an admin is looking. */
  is_own: boolean;
  account_id: string;
  email: string;
  username?: string;
  phone?: string;
  roles: string[];
  standing: "active" | "invited" | "disabled";
  has_password: boolean;
  mfa: Method[];
  backup_codes_left: number;
  providers: {
    id: string;
    name: string;
    linked_as: string | null;
    display_name?: string;
    linked_at?: number;
    last_used_at?: number;
  }[];
  passkeys: { id: string; name: string; synced: boolean; created_at: number; last_used_at: number | null }[];
  /** True once, after a sign-up. */
  offers_passkey: boolean;
  sessions: {
    id: string;
    kind: "browser" | "app";
    name: string;
    place: string | null;
    current: boolean;
    created_at: number;
    last_used_at: number;
    /** An app has these too. `device_name` is the device's own claim. */
    client_id?: string;
    device_name?: string | null;
    scopes?: string[];
    unverified?: boolean;
  }[];
  /** The apps that need not ask again. */
  remembered: { client_id: string; name: string; resource: string; scopes: string[] }[];
  name: string | null;
  consents: { id: string; version: string; accepted: boolean; at: number }[];
  /** The owner's last few, newest first. `text` says what happened, in the page's language. */
  events: {
    type: string;
    at: number;
    text: string;
    client_id: string | null;
    address: string | null;
    browser: string | null;
  }[];
  may: {
    change_password: boolean;
    change_mfa: boolean;
    change_username: boolean;
    add_passkey: boolean;
    self_service: boolean;
    look_up_accounts: boolean;
    invite_roles: string[] | null;
  };
}

export type AccountPageView =
  /** `email`, and perhaps `password`. With providers alone there is no form. */
  | Form<"sign_in" | "sign_up" | "recovery", Start, string | null>
  /** `code`. The hidden fields alone, posted to `resend_action`, send it again. */
  | Form<
      "sign_in_code",
      { email: string; by_sms: boolean; expires_in: number; resend_action: string; back_url: string }
    >
  /** Only a button, which a mail scanner does not press. */
  | Form<"sign_in_link" | "invitation", Link>
  /** `code` or `password`, and `trust_device`. `action=send` sends a code by email or SMS. */
  | Form<
      "mfa",
      {
        method: Method;
        methods: Method[];
        method_urls: Partial<Record<Method, string>>;
        is_sent: boolean;
        may_trust: boolean;
      }
    >
  /** `method` and `to`. Once there is a `secret` or `sent_to`, `code`. */
  | Form<
      "mfa_enrol",
      {
        methods: Method[];
        secret: string | null;
        otpauth_uri: string | null;
        qr_url: string | null;
        sent_to: string | null;
      }
    >
  /** Outside a sign-in there is no form. */
  | Form<"backup_codes", { backup_codes: string[]; in_flow: boolean }, string | null>
  /** `new_password`, or `skip` if it is optional. */
  | Form<"new_password", { optional: boolean; min_length: number }>
  /** `accept` with each id, or `decline`. */
  | Form<"terms", { terms: Required<Terms>[] }>
  | Form<"session_limit" | "continue">
  | Form<"go_back", { code_for_there: string | null }, null>
  /** Its own form signs out. */
  | Form<"account", Overview>
  /** `password` if there is one, and `new_password`. */
  | Form<"change_password", { has_password: boolean }>
  /** `name`. */
  | Form<"name", { name: string }>
  /** Only a button. `error` says, in English, what is wrong with the app's request. */
  | (Omit<Form<"logout">, "takes_passkeys" | "unverified"> & { account: string | null })
  /** `username`, or `remove`. */
  | Form<"username", { username: string }>
  /** `email`. Once it `is_sent`, `code`. */
  | Form<"change_email", { email: string; is_sent: boolean }>
  | Form<"close_account", { email: string }>;
