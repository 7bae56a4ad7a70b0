//! The list of calls. A call's name in JSON is its type's, in snake case.

use postern_server::Unavailable;
use postern_wire::Millis;
use serde::{Deserialize, Serialize};

use crate::{
    account, backups, bids,
    call::{Call, Effect, Outcome},
    challenges, clients, codes, counters, decisions, directory, events, follow_ups, grants, keys, managed, pairings,
    pending, roster,
    sql::Database,
    starts, widths,
};

macro_rules! calls {
    (with fields: $($table:ident::{$($call:ident),*})* ; with none: $($home:ident::$bare:ident),*) => {
        #[derive(Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        #[allow(clippy::large_enum_variant, reason = "there is one at a time, and a poll should not pay for a box")]
        pub(crate) enum AnyCall {
            $($($call($table::$call),)*)*
            $($bare,)*
        }

        $($(impl From<$table::$call> for AnyCall {
            fn from(call: $table::$call) -> Self {
                Self::$call(call)
            }
        })*)*

        $(impl From<$home::$bare> for AnyCall {
            fn from(_: $home::$bare) -> Self {
                Self::$bare
            }
        })*

        impl AnyCall {
            pub(crate) fn effect(&self) -> Effect {
                match self {
                    $($(Self::$call(call) => call.effect(),)*)*
                    $(Self::$bare => $home::$bare.effect(),)*
                }
            }

            pub(crate) fn needs_transaction(&self) -> bool {
                let writes_once = match self {
                    $($(Self::$call(_) => $table::$call::WRITES_ONCE,)*)*
                    $(Self::$bare => $home::$bare::WRITES_ONCE,)*
                };
                self.effect() != Effect::Reads && !writes_once
            }

            pub(crate) async fn apply(&self, db: &impl Database, now: Millis) -> Result<Outcome<String>, Unavailable> {
                Ok(match self {
                    $($(Self::$call(call) => call.apply(db, now).await?.in_json(),)*)*
                    $(Self::$bare => $home::$bare.apply(db, now).await?.in_json(),)*
                })
            }
        }
    };
}

calls! {
    with fields:
        pending::{Put, Get, Lookup, Poll, Watch, Consume, Release}
        starts::{PutCounted}
        bids::{GetBidding, PollBidding}
        decisions::{View, Approve, Deny, Decide}
        widths::{NoteWidth}
        challenges::{PutChallenge, TryChallenge}
        codes::{ChangeCode}
        pairings::{PutPairing, GetPairing, TryPairing, ReleasePairing, WatchPairing}
        counters::{Hit, HitOnce}
        grants::{OpenGrant, OpenAdmitted, GetGrant, RefreshGrant, RevokeGrant, RevokeAndRecord, RevokeGrants, WatchGrant}
        backups::{DumpAccount, RestoreGrant}
        account::{Account, ChangeAccount}
        directory::{Find, Claim, Unclaim, ScanDirectory}
        clients::{PutClient, GetClient, KeepClient, ScanClients, SetClientState, RestoreClient}
        managed::{LoadManaged, GetManaged, ScanManaged, SwapManaged}
        roster::{PutListings, NoteHolders, FindUsers, ScanRoster, FindUnlisted, FindMailboxes, NoteCaughtUp}
        events::{AppendEvents, FindEvents, SumUpEvents}
        keys::{SwapKeys}
        follow_ups::{Settle, RecordFollowUp};
    with none: grants::ListGrants, keys::LoadKeys
}
