//! The hibernatable sockets on which polls and browsers wait for an object's news, each tagged with its topic.

use std::cell::Cell;

use worker::{Result, State, WebSocket, WebSocketPair};

const MOST_PER_OBJECT: usize = 10_000;

pub(super) struct Listeners {
    state: State,
    /// Never less than the number of sockets. Counting them takes as long as listing them, so that is done rarely.
    at_most: Cell<usize>,
}

impl Listeners {
    pub(super) fn new(state: State) -> Self {
        Self { state, at_most: Cell::new(usize::MAX) }
    }

    /// The listener's end of a new socket, unless the topic has `most` already or the object is full.
    pub(super) fn add(&self, topic: &str, most: usize) -> Result<Option<WebSocket>> {
        if self.open(topic).count() >= most || self.is_full() {
            return Ok(None);
        }
        let WebSocketPair { client, server } = WebSocketPair::new()?;
        // `State`'s own method panics where this one fails.
        self.state.as_raw().accept_websocket_with_tags(server.as_ref(), vec![topic.into()])?;
        self.at_most.set(self.at_most.get() + 1);
        Ok(Some(client))
    }

    pub(super) fn announce(&self, topic: &str) {
        for socket in self.open(topic) {
            // The change is made, and one listener's broken socket must not keep it from the others or the caller.
            drop(socket.send_with_str("now"));
        }
    }

    /// The empty topic is everybody's. A topic that is too long to be a tag has no listeners.
    fn open(&self, topic: &str) -> impl Iterator<Item = web_sys::WebSocket> {
        let state = self.state.as_raw();
        let sockets = if topic.is_empty() { state.get_websockets() } else { state.get_websockets_with_tag(topic) };
        sockets.into_iter().flatten().filter(|socket| socket.ready_state() == web_sys::WebSocket::OPEN)
    }

    fn is_full(&self) -> bool {
        if self.at_most.get() >= MOST_PER_OBJECT {
            self.at_most.set(self.state.get_websockets().len());
        }
        self.at_most.get() >= MOST_PER_OBJECT
    }
}

pub(super) fn close(socket: &WebSocket, code: u16) -> Result<()> {
    if socket.as_ref().ready_state() == web_sys::WebSocket::CLOSED {
        Ok(())
    } else {
        socket.close(Some(code), Some(""))
    }
}
