//! The size of a page of a list, and the cursor that leads to the next.

use postern_server::{Failure, http::Params};
use postern_wire::{base64url, from_base64url};
use serde::{Serialize, de::DeserializeOwned};

const USUAL: usize = 50;
const MOST: usize = 500;

pub(crate) fn limit(params: &Params) -> Result<usize, Failure> {
    let Some(text) = params.optional("limit")? else { return Ok(USUAL) };
    let limit = text.parse::<u64>().ok().filter(|limit| *limit > 0).map(|limit| limit.min(MOST as u64) as usize);
    limit.ok_or_else(|| Failure::invalid_request(format!("limit must be a whole number from 1 to {MOST}.")))
}

/// It only says where to go on, so it needs no seal.
pub(crate) fn cursor(place: &impl Serialize) -> String {
    base64url(&serde_json::to_vec(place).unwrap_or_default())
}

pub(crate) fn place<T: DeserializeOwned>(params: &Params) -> Result<Option<T>, Failure> {
    let read = |text| from_base64url(text).and_then(|json| serde_json::from_slice(&json).ok());
    let wrong = || Failure::invalid_request("cursor must be the next_cursor of the page before.");
    params.optional("cursor")?.map(|text| read(text).ok_or_else(wrong)).transpose()
}

/// `rows` were asked for with one to spare. It takes that off, and gives the cursor if it was there.
pub(crate) fn cut<T, P: Serialize>(rows: &mut Vec<T>, limit: usize, place_of: impl Fn(&T) -> P) -> Option<String> {
    let has_more = rows.len() > limit;
    rows.truncate(limit);
    rows.last().filter(|_| has_more).map(|last| cursor(&place_of(last)))
}
