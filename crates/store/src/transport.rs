//! The port that carries calls to objects.

use std::rc::Rc;

use async_trait::async_trait;
use postern_server::Unavailable;
use postern_wire::Millis;

use crate::Class;

/// What became of a call whose caller would stay as a listener.
#[doc(hidden)]
pub enum Heard {
    /// There was nothing to wait for, or the caller has still to listen by itself.
    Reply(String),
    /// There was something to wait for. It has what [`Transport::listen`] gives.
    Waited(bool),
}

/// Carries a call to the [`Object`](crate::Object) of a class and name.
#[async_trait(?Send)]
pub trait Transport {
    /// After an error, the call may or may not have taken effect.
    async fn call(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable>;

    /// Makes a call, and if the object keeps the caller as a listener, waits for its announcement or for `limit`.
    /// False if listening failed or was refused.
    async fn listen(&self, _class: Class, _name: &str, _call: &str, _limit: Millis) -> bool {
        false
    }

    /// Listens, for a call whose reply matters when there is nothing to wait for. By default it only calls.
    #[doc(hidden)]
    async fn call_or_listen(&self, class: Class, name: &str, call: &str, _limit: Millis) -> Result<Heard, Unavailable> {
        self.call(class, name, call).await.map(Heard::Reply)
    }

    fn can_listen(&self) -> bool {
        false
    }

    /// For a frequent call that holds no code, token or password, and so may travel in a header.
    #[doc(hidden)]
    async fn call_briefly(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable> {
        self.call(class, name, call).await
    }

    /// Whether it leads to objects whose alarms see follow-ups through. Any other is sent only the released calls, which
    /// are all that a host's own store knows.
    #[doc(hidden)]
    fn reaches_objects(&self) -> bool {
        false
    }
}

#[async_trait(?Send)]
impl Transport for Rc<dyn Transport> {
    async fn call(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable> {
        (**self).call(class, name, call).await
    }

    async fn listen(&self, class: Class, name: &str, call: &str, limit: Millis) -> bool {
        (**self).listen(class, name, call, limit).await
    }

    async fn call_or_listen(&self, class: Class, name: &str, call: &str, limit: Millis) -> Result<Heard, Unavailable> {
        (**self).call_or_listen(class, name, call, limit).await
    }

    fn can_listen(&self) -> bool {
        (**self).can_listen()
    }

    async fn call_briefly(&self, class: Class, name: &str, call: &str) -> Result<String, Unavailable> {
        (**self).call_briefly(class, name, call).await
    }

    fn reaches_objects(&self) -> bool {
        (**self).reaches_objects()
    }
}
