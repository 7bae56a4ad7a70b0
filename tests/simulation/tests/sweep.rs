use postern_simulation::sweep::OPERATIONS;
#[test]
fn look() {
    std::thread::scope(|s| {
        for has_policy in [false, true] {
            s.spawn(move || {
                for op in OPERATIONS {
                    let Ok(trials) = std::panic::catch_unwind(|| op.sweep(has_policy)) else { continue };
                    println!("{has_policy} {} {}", op.name, trials.len() / 4);
                    for (n, t) in
                        trials.iter().enumerate().filter(|(_, t)| !t.missing.is_empty() || !t.extra.is_empty())
                    {
                        let short = |v: &Vec<String>| {
                            v.iter()
                                .map(|l| format!("{:.50}", l.replace("answer ", "").replace("@example.com", "")))
                                .collect::<Vec<_>>()
                                .join(" | ")
                        };
                        println!(
                            "{has_policy} {} #{} {} {:?} -[{}] +[{}]",
                            op.name,
                            n / 4,
                            t.hop,
                            t.fault,
                            short(&t.missing),
                            short(&t.extra)
                        );
                    }
                }
            });
        }
    });
}
