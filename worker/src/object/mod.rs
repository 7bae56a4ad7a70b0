//! The five Durable Object classes. They differ only in their tables, so each hands everything to a [`Store`].

mod alarm;
mod listeners;
mod sql;
mod store;

use std::rc::Rc;

use postern_js_ports::task;
use postern_store::Class;
use store::Store;
use wasm_bindgen::prelude::*;
use worker::{
    DurableObject, Env, Error, Request, Response, Result, State, WebSocket, WebSocketIncomingMessage, durable_object,
};

macro_rules! object_class {
    ($class:ident) => {
        #[durable_object]
        pub struct $class {
            store: Rc<Store>,
        }

        #[wasm_bindgen]
        impl $class {
            /// What `pkg/worker` calls for a hop. It does what `fetch` does, without the crate's executor and wrappers.
            #[wasm_bindgen(unchecked_return_type = "Step<Response>")]
            pub fn serve(&self, request: web_sys::Request) -> JsValue {
                let store = Rc::clone(&self.store);
                task::try_start(async move { store.fetch(&request).await })
            }
        }

        impl DurableObject for $class {
            fn new(state: State, env: Env) -> Self {
                Self { store: Rc::new(Store::new(Class::$class, state, env)) }
            }

            async fn fetch(&self, request: Request) -> Result<Response> {
                Ok(self.store.fetch(request.inner()).await?.into())
            }

            async fn alarm(&self) -> Result<Response> {
                self.store.alarm().await?;
                Response::empty()
            }

            /// Listeners have nothing to say, and one that talks would keep the object awake.
            async fn websocket_message(&self, socket: WebSocket, _: WebSocketIncomingMessage) -> Result<()> {
                listeners::close(&socket, 1008)
            }

            async fn websocket_close(&self, socket: WebSocket, _: usize, _: String, _: bool) -> Result<()> {
                listeners::close(&socket, 1000)
            }

            async fn websocket_error(&self, _: WebSocket, _: Error) -> Result<()> {
                Ok(())
            }
        }
    };
}

object_class!(Pending);
object_class!(Account);
object_class!(Directory);
object_class!(Limits);
object_class!(Keys);
