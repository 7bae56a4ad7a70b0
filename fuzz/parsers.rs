//! Feeds the parser that `PARSER` names. With `SAMPLES` it only fills that folder with each parser's samples.
//! `fuzz/run` starts it.
#![no_main]

use std::{env, fs, path::Path, process, sync::LazyLock};

use postern_simulation::parsers::{PARSERS, Parser};

static PARSER: LazyLock<&Parser> = LazyLock::new(|| {
    let name = env::var("PARSER").expect("set PARSER");
    PARSERS.iter().find(|parser| parser.name == name).expect("no such parser")
});

fn write_samples(folder: &Path) {
    for parser in &PARSERS {
        let own = folder.join(parser.name);
        fs::create_dir_all(&own).unwrap();
        (parser.samples)().iter().enumerate().for_each(|(n, it)| fs::write(own.join(n.to_string()), it).unwrap());
    }
}

libfuzzer_sys::fuzz_target!(
    init: {
        if let Some(folder) = env::var_os("SAMPLES") {
            write_samples(folder.as_ref());
            process::exit(0);
        }
    },
    |data: &[u8]| (PARSER.feed)(data)
);
