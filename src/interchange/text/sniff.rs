//! Which text format an input has, from its first bytes and what its name suggests.

use super::{Options, Syntax, decode};
use crate::value::json::Parser;
use crate::value::tape::Tape;

/// `head` is all of the input if `is_whole`. The name wins unless the content clearly says otherwise.
pub(in super::super) fn sniff(
    head: &[u8],
    is_whole: bool,
    named: Option<Syntax>,
    options: &Options,
) -> Option<Syntax> {
    let preview: String = decode::preview(head, options.encoding.as_deref());
    let text: &str = preview.trim_start_matches([' ', '\t', '\r', '\n', '\u{1e}', '\u{feff}']);
    if text.is_empty() {
        return named.or(Some(Syntax::JsonLines));
    }
    let shape: Shape = Shape::of(text, is_whole);
    let is_bracketed: bool = text.starts_with(['{', '[']);
    if matches!(named, Some(Syntax::Csv | Syntax::Tsv)) && !(is_bracketed && shape.is_json) {
        return named;
    }
    if !is_bracketed && !shape.is_json {
        #[cfg(feature = "csv")]
        return super::csv::sniff(&preview, is_whole, named.is_some(), &options.table).or(named);
        #[cfg(not(feature = "csv"))]
        return named;
    }
    let is_named_lines: bool = named == Some(Syntax::JsonLines);
    Some(match shape.first {
        First::Line => Syntax::JsonLines,
        First::Unfinished if is_named_lines => Syntax::JsonLines,
        First::Unfinished => Syntax::JsonOrLines,
        First::Spread if is_named_lines && !text.starts_with('[') => Syntax::JsonLines,
        First::Spread => Syntax::Json,
    })
}

/// How the first value lies.
enum First {
    /// It has a line to itself, and more lines follow.
    Line,
    /// Nothing is seen past its line.
    Unfinished,
    /// It spans lines, or shares one.
    Spread,
}

struct Shape {
    first: First,
    /// Whether the first value is valid as far as it is seen, and what follows could be another.
    is_json: bool,
}

impl Shape {
    fn of(text: &str, is_whole: bool) -> Self {
        let mut parser: Parser<'_> = Parser::new(text.as_bytes());
        let has_break = |text: &str| text.contains(['\n', '\r']);
        if let Err(fault) = parser.value(&mut Tape::default()) {
            let is_cut: bool = !is_whole && fault.is_early_end();
            // Of broken text, only the first line says anything: `[` alone begins no line of JSON Lines.
            let line: &str = text.lines().next().unwrap_or_default().trim_end();
            let is_spread: bool = has_break(text.trim_end()) && (is_cut || line.ends_with(['[', '{', ',']));
            return Self {
                first: if is_spread { First::Spread } else { First::Unfinished },
                is_json: is_cut,
            };
        }
        let (value, after): (&str, &str) = text.split_at_checked(parser.offset()).unwrap_or((text, ""));
        let next: &str = after.trim_start_matches([' ', '\t', '\r', '\n', '\u{1a}']);
        let is_on_new_line: bool = has_break(&after[..after.len() - next.len()]);
        let first: First = match (has_break(value), next.is_empty()) {
            (false, true) => First::Unfinished,
            (false, false) if is_on_new_line => First::Line,
            _ => First::Spread,
        };
        let is_next_valid =
            || text.starts_with('{') || Parser::new(next.as_bytes()).value(&mut Tape::default()).is_ok();
        Self {
            first,
            is_json: next.is_empty() || next.starts_with(['{', '[']) || is_on_new_line && is_next_valid(),
        }
    }
}
