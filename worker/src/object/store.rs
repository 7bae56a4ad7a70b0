//! What an object does with a call or an alarm: the store's [`Object`] decides, and this carries it out.

use postern_server::Unavailable;
use postern_store::{Class, Object};
use wasm_bindgen::{JsValue, intern};
use web_sys::Response;
use worker::{Env, ResponseBuilder, State};

use super::{alarm::Alarm, listeners::Listeners, sql::Sqlite};
use crate::{
    hop, rsa,
    servers::{self, now},
};

pub(super) struct Store {
    object: Object<Sqlite>,
    alarm: Alarm,
    listeners: Listeners,
    env: Env,
}

impl Store {
    pub(super) fn new(class: Class, state: State, env: Env) -> Self {
        Self {
            object: Object::new(class, Sqlite::new(state.storage())),
            alarm: Alarm::new(state.storage()),
            listeners: Listeners::new(state),
            env,
        }
    }

    pub(super) async fn fetch(&self, request: &web_sys::Request) -> Result<Response, JsValue> {
        let headers = request.headers();
        let call = hop::message(&headers, || request.text()).await?;
        if call == rsa::CALL {
            return hop::response(rsa::make_key().await.map_err(failed)?, 200);
        }
        self.alarm.load().await?;
        self.answer(&call, headers.has(intern("upgrade"))?)
    }

    /// It does not wait, so the alarm is set in the same write as the call's rows, and no announcement falls between
    /// a listener's check and its start.
    fn answer(&self, call: &str, wants_socket: bool) -> Result<Response, JsValue> {
        let now = now();
        let answer = self.object.call(call, now).map_err(failed)?;
        if let Some(time) = answer.sweep_at {
            self.alarm.ring_by(time, now)?;
        }
        if let Some(topic) = &answer.announces {
            self.listeners.announce(topic);
        }
        let Some(topic) = answer.listens_to.as_ref().filter(|_| wants_socket) else {
            return hop::response(answer.reply, if wants_socket { hop::NOTHING_TO_HEAR } else { 200 });
        };
        match self.listeners.add(topic, answer.most_listeners)? {
            Some(socket) => Ok(worker::Response::from_websocket(socket)?.into()),
            None => Ok(ResponseBuilder::new().with_status(hop::NO_ROOM).empty().into()),
        }
    }

    /// The next alarm is set before any follow-up is tried, so one that is cut off is tried again.
    pub(super) async fn alarm(&self) -> Result<(), JsValue> {
        self.alarm.note_rung();
        let (_, next_sweep) = self.object.sweep(now()).map_err(failed)?;
        let (due, next_try) = self.object.due_follow_ups(now()).map_err(failed)?;
        if let Some(time) = next_sweep.into_iter().chain(next_try).min() {
            self.alarm.ring_by(time, now())?;
        }
        if !due.is_empty()
            && let Ok(deployment) = servers::of(&self.env).await
        {
            self.object.settle(deployment.server.see_through(&due).await, now()).map_err(failed)?;
        }
        Ok(())
    }
}

/// An `Error` object, whose message reaches the Worker's log.
fn failed(Unavailable(cause): Unavailable) -> JsValue {
    js_sys::Error::new(&cause).into()
}
