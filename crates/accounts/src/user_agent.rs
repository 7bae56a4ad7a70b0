//! Names a browser as its owner would: "Safari on macOS".

use postern_server::pages::Theme;

/// In this order, as each claims to be the ones after it.
const BROWSERS: [(&str, &str); 9] = [
    ("Edg", "Edge"),
    ("OPR/", "Opera"),
    ("SamsungBrowser/", "Samsung Internet"),
    ("Firefox/", "Firefox"),
    ("FxiOS/", "Firefox"),
    ("CriOS/", "Chrome"),
    ("Chromium/", "Chromium"),
    ("Chrome/", "Chrome"),
    ("Safari/", "Safari"),
];
const SYSTEMS: [(&str, &str); 7] = [
    ("iPhone", "iOS"),
    ("iPad", "iPadOS"),
    ("Android", "Android"),
    ("CrOS", "ChromeOS"),
    ("Macintosh", "macOS"),
    ("Windows", "Windows"),
    ("Linux", "Linux"),
];

pub(crate) fn describe(theme: &Theme, user_agent: Option<&str>) -> String {
    let find = |known: &[(&str, &'static str)]| {
        known.iter().find(|(mark, _)| user_agent.is_some_and(|it| it.contains(mark))).map(|(_, name)| *name)
    };
    let browser = find(&BROWSERS).map_or_else(|| theme.say("A browser"), Into::into);
    find(&SYSTEMS).map_or(browser.clone(), |system| format!("{browser} {} {system}", theme.say("on")))
}
