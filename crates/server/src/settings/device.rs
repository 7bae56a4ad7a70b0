//! The `DEVICE` setting.

use super::{Problem, Setting, Table};
use crate::client::FarApproval;

pub(crate) struct Device {
    /// For the clients that have none of their own.
    pub(crate) far_approval: FarApproval,
    /// Whether clients that describe themselves may use the device grant.
    pub(crate) self_registered: bool,
}

impl Device {
    pub(super) fn read(table: &Table) -> Result<Self, Problem> {
        Ok(Self {
            far_approval: read_far_approval(&table.get("far_approval"))?.unwrap_or_default(),
            self_registered: table.get("self_registered").flag(true)?,
        })
    }
}

pub(super) fn read_far_approval(setting: &Setting) -> Result<Option<FarApproval>, Problem> {
    if !setting.is_set() {
        return Ok(None);
    }
    Ok(Some(match setting.one_of(&["allow", "confirm", "deny"])? {
        "allow" => FarApproval::Allow,
        "confirm" => FarApproval::Confirm,
        _ => FarApproval::Deny,
    }))
}
