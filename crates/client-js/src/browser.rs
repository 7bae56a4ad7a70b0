//! The port to the person's browser, over the channels of `pkg/client/code`.

use postern_client::typed::{Begun, Browser, Channel, Failure, Visit};
use tsify::Ts;

use crate::{
    channel::JsChannel,
    convert::{read_document, write_document},
    ports::JsPorts,
};

pub struct OpenChannel<'a> {
    ports: &'a JsPorts,
    channel: JsChannel,
}

impl<'a> Browser for &'a JsPorts {
    type Channel = OpenChannel<'a>;

    fn has_browser(&self) -> bool {
        self.host.has_browser().unwrap_or(false)
    }

    async fn open_channel(&self) -> Result<Self::Channel, Failure> {
        Ok(OpenChannel { ports: self, channel: self.caught(self.host.open_channel().await)? })
    }
}

impl Channel for OpenChannel<'_> {
    fn redirect_uri(&self) -> String {
        // It is the program's own value, which may be a `URL`.
        read_document(&self.channel.redirect_uri()).as_str().unwrap_or_default().into()
    }

    async fn visit(&self, begun: &Begun) -> Result<Visit, Failure> {
        let url = self.ports.caught(self.channel.visit(Ts::new_unchecked(write_document(&begun.to_json()))).await)?;
        Ok(url.into_option().map_or(Visit::NotOpened, |url| Visit::Returned(url.into())))
    }

    async fn arrival(&self) -> Result<String, Failure> {
        Ok(self.ports.caught(self.channel.arrival().await)?.into())
    }

    async fn close(&self, is_signed_in: bool) -> Result<(), Failure> {
        self.ports.caught(self.channel.close(is_signed_in).await)
    }
}
