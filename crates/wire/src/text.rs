//! Text that people typed or that others sent.

/// Whether a character could move a terminal's cursor or reorder the text around it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The start of someone else's text, made safe to show.
pub fn printable(text: &str, max_chars: usize) -> String {
    text.chars().map(|c| if c == '\n' { ' ' } else { c }).filter(|c| !is_unprintable(*c)).take(max_chars).collect()
}

/// Turns the full-width forms that East Asian keyboards produce into ASCII.
pub fn narrow(c: char) -> char {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ => c,
    }
}

/// Drops what a paste or an editor leaves around a value: white space, a byte-order mark, zero-width spaces.
pub fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}')
}
