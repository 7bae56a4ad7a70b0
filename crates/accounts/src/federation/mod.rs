//! Signing in through another provider, and linking an identity there to an account here.

pub(crate) mod linked;
mod provider;
pub(crate) mod trip;
