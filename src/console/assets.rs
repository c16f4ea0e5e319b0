//! The page's files, built into the binary. They hold nothing of the site, so anyone may have them.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

use super::app::Shared;

const HTML: &str = "text/html; charset=utf-8";
const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! asset {
    ($name:literal, $kind:expr) => {
        (
            concat!("/assets/", $name),
            $kind,
            include_str!(concat!("assets/", $name)),
        )
    };
}

const ASSETS: &[(&str, &str, &str)] = &[
    ("/", HTML, include_str!("assets/index.html")),
    asset!("icon.svg", "image/svg+xml"),
    asset!("page.css", CSS),
    asset!("glance.css", CSS),
    asset!("alert.css", CSS),
    asset!("actions.js", SCRIPT),
    asset!("alert.js", SCRIPT),
    asset!("api.js", SCRIPT),
    asset!("dom.js", SCRIPT),
    asset!("glance.js", SCRIPT),
    asset!("history.js", SCRIPT),
    asset!("main.js", SCRIPT),
    asset!("parts.js", SCRIPT),
    asset!("session.js", SCRIPT),
    asset!("words.js", SCRIPT),
];

pub fn routes() -> Router<Shared> {
    ASSETS
        .iter()
        .fold(Router::new(), |router, &(path, kind, content)| {
            router.route(path, get(async move || ([(CONTENT_TYPE, kind)], content)))
        })
}
