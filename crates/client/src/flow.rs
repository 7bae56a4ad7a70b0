//! One client at one server. Each grant adds its steps to this type in its own file.

use std::cell::{Cell, RefCell};

use crate::{
    Notice, clock::Offset, config::Config, endpoints::Endpoints, failure::Failure, learnt::Learnt, options::Options,
    ports::Ports,
};

pub(crate) struct Flow<P> {
    pub(crate) ports: P,
    pub(crate) config: Config,
    pub(crate) endpoints: RefCell<Option<Endpoints>>,
    /// The server's last DPoP nonce.
    pub(crate) nonce: RefCell<Option<String>>,
    pub(crate) offset: Cell<Offset>,
}

impl<P: Ports> Flow<P> {
    /// `learnt` is what a sign-in under way has found out.
    pub(crate) fn new(ports: P, options: &Options, learnt: Option<Learnt>) -> Result<Self, Failure> {
        let config = Config::new(options, learnt)?;
        let endpoints = RefCell::new(config.endpoints.clone());
        Ok(Self { endpoints, nonce: RefCell::default(), offset: Cell::default(), ports, config })
    }

    /// With what the stored sign-in found out.
    pub(crate) async fn resume(ports: P, options: &Options) -> Result<Self, Failure> {
        let flow = Self::new(ports, options, None)?;
        if options.resource_url().is_none() && !options.makes_key {
            return Ok(flow);
        }
        let learnt = flow.ports.load().await?.and_then(|stored| stored.learnt);
        Self::new(flow.ports, options, learnt.filter(|learnt| learnt.url.as_deref() == options.resource_url()))
    }

    pub(crate) async fn warn(&self, message: &str) -> Result<(), Failure> {
        self.ports.notify(Notice::Warning(message)).await
    }
}
