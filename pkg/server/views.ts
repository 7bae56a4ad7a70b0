// What each page shows (crates/server/src/pages/views.rs).

interface Summary {
  account: string;
  client_id: string;
  client_name: string;
  /** Whether the client chose its own name. */
  unverified: boolean;
  client_host: string | null;
  scopes: { name: string; description: string }[];
  resource: string | null;
}

export type PageView =
  | { page: "code"; action: string; user_code: string; error: string | null }
  | (Summary & {
      page: "confirm";
      user_code: string;
      /** In seconds since the epoch. */
      started_at: number;
      minutes_ago: number;
      started_from: string | null;
      started_near: string | null;
      same_address: boolean;
      /** The device's own claim. */
      device_name?: string | null;
      /** Whether Approve leads to six digits, which the device then needs. */
      needs_confirmation?: boolean;
      approve_action: string;
      deny_action: string;
      switch_action: string;
    })
  | (Summary & { page: "consent"; action: string; request_id: string; account_id: string; redirect_host: string })
  | {
      page: "outcome";
      good: boolean;
      title: string;
      text: string;
      way_on?: { label: string; url: string };
      /** The digits to type into the device. `text` has them too. */
      confirmation_code?: string;
    };
