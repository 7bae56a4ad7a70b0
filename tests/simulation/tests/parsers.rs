use postern_simulation::parsers::{PARSERS, admin, commands, imports, sign_ins, workloads};

#[test]
fn no_sample_of_the_fuzzer_panics_or_gets_a_500() {
    for parser in PARSERS {
        let samples = (parser.samples)();
        assert!(!samples.is_empty());
        samples.iter().for_each(|sample| (parser.feed)(sample.as_bytes()));
    }
}

#[test]
fn samples_get_past_the_front_door() {
    let refused = |samples: Vec<String>, feed: fn(&[u8]) -> bool| {
        // A thread has a deployment of its own.
        std::thread::spawn(move || samples.into_iter().filter(|it| !feed(it.as_bytes())).collect::<Vec<_>>())
            .join()
            .unwrap()
    };
    let all = [
        refused(admin::samples(), admin::feed),
        refused(imports::samples(), imports::feed),
        refused(workloads::samples(), workloads::feed),
        refused(sign_ins::samples(), sign_ins::feed),
        refused(commands::samples(), commands::feed),
    ];
    assert_eq!(all.concat(), [""; 0]);
}
