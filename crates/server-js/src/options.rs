//! The handlers' options, and the server's settings that they stand for.

use serde::Deserialize;
use serde_json::{Map, Value, json};
use tsify::Tsify;

use crate::convert::document;

/// Each is taken as it was given, so that the settings' own checks can say what is wrong with it.
#[derive(Default, Deserialize, Tsify)]
#[serde(rename_all = "camelCase")]
pub struct Options {
    base_url: Given,
    secret: Given,
    previous_secret: Given,
    clients: Given,
    scopes: Given,
    resources: Given,
    expires_in_sec: Given,
    interval_sec: Given,
    device: Given,
    limits: Given,
    branding: Given,
    paths: Given,
    default_page: Given,
}

#[derive(Default, Deserialize, Tsify)]
#[serde(transparent)]
pub struct Given(
    #[serde(with = "document")]
    #[tsify(type = "unknown")]
    pub(crate) Value,
);

/// The settings whose options are not just their names in another case.
const OPTION_NAMES: [(&str, &str); 6] = [
    ("ISSUER", "baseUrl"),
    ("ROOT_SECRET_PREVIOUS", "previousSecret"),
    ("ROOT_SECRET", "secret"),
    ("LIFETIMES.device_code", "expiresInSec"),
    ("LIFETIMES.poll_interval", "intervalSec"),
    ("BRAND", "branding"),
];

impl Options {
    pub(crate) fn settings(self) -> Map<String, Value> {
        let (mut settings, mut clients) = (Map::new(), self.clients.0);
        let mut scopes = Map::new();
        for (n, client) in clients.as_array_mut().into_iter().flatten().enumerate() {
            *client = snake_cased(client.take());
            let Some(client) = client.as_object_mut() else { continue };
            // A scope with no words of its own is shown by its name.
            let named = client.get("scopes").and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str);
            scopes.extend(named.map(|name| (name.into(), name.into())));
            client.remove("secret_var");
            if let Some(secret) = client.remove("secret") {
                let name = format!("clients[{n}].secret");
                client.insert("secret_var".into(), name.as_str().into());
                settings.insert(name, secret);
            }
        }
        if let Value::Object(words) = self.scopes.0 {
            scopes.extend(words);
        }
        let (life, interval) = (self.expires_in_sec.0, self.interval_sec.0);
        let page = Some(self.default_page.0).filter(|page| !page.is_null());
        let named = [
            ("ISSUER", self.base_url.0),
            ("ROOT_SECRET", self.secret.0),
            ("ROOT_SECRET_PREVIOUS", self.previous_secret.0),
            ("CLIENTS", clients),
            ("SCOPES", scopes.into()),
            ("RESOURCES", self.resources.0),
            ("LIFETIMES", json!({ "device_code": life, "auth_request": life, "poll_interval": interval })),
            ("DEVICE", snake_cased(self.device.0)),
            ("LIMITS", snake_cased(self.limits.0)),
            ("BRAND", snake_cased(self.branding.0)),
            ("paths", self.paths.0),
            ("defaultPage", page.unwrap_or_else(|| "vanilla".into())),
        ];
        settings.extend(named.map(|(name, value)| (name.into(), value)));
        settings
    }
}

/// A table with its own keys, and not those further in, as settings spell them.
pub(crate) fn snake_cased(value: Value) -> Value {
    let Value::Object(table) = value else { return value };
    let snake = |name: String| {
        let spelt = |c: char| c.is_ascii_uppercase().then_some('_').into_iter().chain([c.to_ascii_lowercase()]);
        name.chars().flat_map(spelt).collect::<String>()
    };
    table.into_iter().map(|(name, value)| (snake(name), value)).collect()
}

/// A problem with a setting, with the option's name in place of the setting's.
pub(crate) fn in_words_of_options(problem: &str) -> String {
    let Some((setting, advice)) = problem.split_once(": ") else { return problem.into() };
    let renamed = OPTION_NAMES.iter().find_map(|(own, option)| Some(format!("{option}{}", setting.strip_prefix(own)?)));
    let name = renamed.unwrap_or_else(|| {
        let (capitals, rest) = setting.split_at(setting.bytes().take_while(u8::is_ascii_uppercase).count());
        capitals.to_lowercase() + rest
    });
    let mut words = name.split('_');
    let mut option = words.next().unwrap_or_default().to_owned();
    for mut letters in words.map(str::chars) {
        option.extend(letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters));
    }
    match advice.split_once("Set it with `npx wrangler") {
        Some((before, _)) => format!("{option}: {before}Set it."),
        None => format!("{option}: {advice}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_gets_its_secret_and_its_scopes_listed() {
        let clients = json!([{ "id": "a", "scopes": ["read", "write"], "skipConsent": true, "secret": null }]);
        let options =
            Options { clients: Given(clients), scopes: Given(json!({ "read": "Look" })), ..Options::default() };
        let settings = options.settings();
        let client =
            json!({ "id": "a", "scopes": ["read", "write"], "skip_consent": true, "secret_var": "clients[0].secret" });
        assert_eq!(settings.get("CLIENTS"), Some(&json!([client])));
        assert_eq!(settings.get("SCOPES"), Some(&json!({ "read": "Look", "write": "write" })));
    }

    #[test]
    fn a_problem_names_the_option() {
        for (problem, told) in [
            ("ROOT_SECRET_PREVIOUS: too short.", "previousSecret: too short."),
            ("CLIENTS[1].redirect_uris[0]: \"a_b: c\" is wrong.", "clients[1].redirectUris[0]: \"a_b: c\" is wrong."),
            ("BRAND.logo_url: wrong.", "branding.logoUrl: wrong."),
            ("clients[0].secret: missing. Set it with `npx wrangler secret`.", "clients[0].secret: missing. Set it."),
        ] {
            assert_eq!(in_words_of_options(problem), told);
        }
    }
}
