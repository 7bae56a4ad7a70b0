//! Draws one of the built-in pages for a host.

use postern_server::{
    pages::Theme,
    settings::{Brand, Table},
};
use serde::Deserialize;
use serde_json::Map;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::{
    convert::read,
    options::{Given, in_words_of_options, snake_cased},
};

#[derive(Deserialize, Tsify)]
pub struct Drawing {
    view: Given,
    branding: Given,
}

#[wasm_bindgen(js_name = drawPage)]
pub fn draw_page(drawing: &Ts<Drawing>) -> Result<String, JsValue> {
    let Drawing { view, branding } = read(drawing)?;
    let settings = Map::from_iter([("BRAND".into(), snake_cased(branding.0))]);
    let brand = Table::root(&settings).get("BRAND").table(Brand::read);
    let brand = brand.map_err(|problem| JsError::new(&in_words_of_options(&problem)))?;
    let page = serde_json::from_value(snake_cased(view.0)).map_err(JsError::from)?;
    Ok(Theme::new(&brand).draw(&page).body)
}
