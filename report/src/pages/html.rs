//! The parts that every page is made of.
//! Only [`Html`] reaches a page, and text becomes `Html` by being escaped.

use std::fmt;
use std::io::{self, Write};

use super::chart::Figure;
use unet_lab::text::one_line;

const STYLE: &str = include_str!("page.css");
/// The browser itself then refuses any request that the page might make.
const POLICY: &str =
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

#[derive(Clone, Default)]
pub struct Html(String);

/// Fills a literal template. Each `{}` takes text, which is escaped, or [`Html`], which is not.
macro_rules! html {
    ($template:literal $(, $part:expr)* $(,)?) => {
        $crate::pages::html::Html::trusted(format!($template $(, $crate::pages::html::Html::from($part))*))
    };
}
pub(super) use html;

impl Html {
    /// For markup that holds none of the user's text, or in which that is already escaped.
    pub fn trusted(markup: impl Into<String>) -> Self {
        Self(markup.into())
    }
}

impl<T: AsRef<str>> From<T> for Html {
    fn from(text: T) -> Self {
        let text = one_line(text.as_ref()).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        Self(text.replace('"', "&quot;").replace('\'', "&#39;"))
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

impl fmt::Display for Html {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Tone {
    Good,
    Bad,
    /// Neither is known.
    Open,
}

/// The top of a page.
pub struct Heading {
    /// The command that the page reports on.
    pub command: &'static str,
    pub subject: String,
    pub tone: Tone,
    pub verdict: String,
    pub sentence: String,
    /// Shown under the verdict.
    pub remarks: Vec<Html>,
}

pub fn page(out: &mut dyn Write, heading: Heading, body: &[Html]) -> io::Result<()> {
    let (tone, sign) = match heading.tone {
        Tone::Good => ("good", "M6.5 12.5l3.5 3.5 7.5-8"),
        Tone::Bad => ("bad", "M7.5 7.5l9 9m0-9l-9 9"),
        Tone::Open => ("open", "M7 12h10"),
    };
    let top = html!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{0}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{4}: {3}</title>
<style>{1}</style>
<main>
<header class="verdict {6}">
<svg viewBox="0 0 24 24" aria-hidden="true"><circle cx="12" cy="12" r="12"/><path d="{7}"/></svg>
<div><h1>{4}</h1><p class="sentence">{5}</p>{8}</div>
<p class="subject"><b>unet {2}</b>{3}</p>
</header>"#,
        POLICY,
        Html::trusted(STYLE),
        heading.command,
        heading.subject,
        heading.verdict,
        heading.sentence,
        tone,
        sign,
        Html::from_iter(
            heading.remarks.into_iter().map(|remark| html!(r#"<p class="remark">{}</p>"#, remark))
        ),
    );
    writeln!(out, "{top}")?;
    for part in body {
        writeln!(out, "{part}")?;
    }
    writeln!(out, "</main>")
}

/// The command that a page says it is from.
pub fn command_of(page: &str) -> Option<&'static str> {
    let (_, subject) = page.split_once(r#"<p class="subject"><b>unet "#)?;
    ["run", "sweep", "compare", "explore", "capacity", "risk"]
        .into_iter()
        .find(|command| subject.starts_with(command))
}

/// Headline figures: what each is, its value, and a few more words.
pub fn tiles(tiles: impl IntoIterator<Item = (&'static str, String, String)>) -> Html {
    let tile = |(label, value, more)| html!("<div><dt>{}</dt><dd><b>{}</b>{}</dd></div>", label, value, more);
    html!(r#"<dl class="tiles">{}</dl>"#, Html::from_iter(tiles.into_iter().map(tile)))
}

pub fn warning(text: &str) -> Html {
    html!("<b>Warning.</b> {}.", text)
}

pub fn section(title: &str, content: Html) -> Html {
    html!("<section><h2>{}</h2>{}</section>", title, content)
}

pub fn table<C: Into<Html>>(header: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<C>>) -> Html {
    let header: Html = header.iter().map(|name| html!("<th>{}</th>", name)).collect();
    let cells = |row: Vec<C>| Html::from_iter(row.into_iter().map(|cell| html!("<td>{}</td>", cell.into())));
    let rows: Html = rows.into_iter().map(|row| html!("<tr>{}</tr>", cells(row))).collect();
    html!(
        r#"<div class="card table"><table><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>"#,
        header,
        rows
    )
}

pub fn figures(figures: &[Figure]) -> Html {
    let figure = |figure: &Figure| {
        html!(
            r#"<figure class="card"><h3>{}</h3>{}<figcaption>{}{}</figcaption></figure>"#,
            &figure.title,
            Html::trusted(&figure.svg),
            &figure.caption,
            Html::from_iter(figure.file.iter().map(|file| html!(" Saved as <code>{}</code>.", file))),
        )
    };
    html!(r#"<div class="figures">{}</div>"#, Html::from_iter(figures.iter().map(figure)))
}

/// Text with its line breaks, folded away under a title.
pub fn listing(title: &str, text: &str) -> Html {
    let lines: Html = text.lines().map(|line| html!("{}\n", line)).collect();
    html!(r#"<details class="card"><summary>{}</summary><pre>{}</pre></details>"#, title, lines)
}

/// A verdict as the terminal prints it, without any word before its colon, which a page has as its title.
pub fn sentence(verdict: &str) -> String {
    let titled = verdict.split_once(": ").filter(|(title, _)| !title.contains(". "));
    capitalised(titled.map_or(verdict, |(_, rest)| rest))
}

pub fn capitalised(text: &str) -> String {
    let mut text = text.to_owned();
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    text
}

/// "12,345".
pub fn grouped(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_is_escaped_once_and_markup_is_not() {
        let inner = html!("<b title=\"{0}\">{0}</b>", "</b>\"&\n");
        let escaped = "&lt;/b&gt;&quot;&amp;\\n";
        assert_eq!(html!("<p>{}</p>", inner).0, format!("<p><b title=\"{escaped}\">{escaped}</b></p>"));
    }
}
