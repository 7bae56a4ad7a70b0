//! One planned fault: it counts the hops that the server makes, and springs at the chosen one.

use std::cell::{Cell, RefCell};

use postern_server::Unavailable;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The hop fails before it commits.
    CallLost,
    /// It commits, and fails all the same.
    ReplyLost,
    /// Whatever made the hop stops there for good, as a request does when its caller hangs up.
    CutBefore,
    CutAfter,
}

impl Fault {
    pub const ALL: [Self; 4] = [Self::CallLost, Self::ReplyLost, Self::CutBefore, Self::CutAfter];
}

/// Which hop fails, counting from 0, and how.
pub type Plan = Option<(usize, Fault)>;

#[derive(Default)]
pub struct Trap {
    plan: Cell<Plan>,
    /// The names of the hops since it was armed.
    crossed: RefCell<Option<Vec<String>>>,
}

impl Trap {
    pub fn arm(&self, plan: Plan) {
        self.plan.set(plan);
        self.crossed.replace(Some(Vec::new()));
    }

    pub fn disarm(&self) -> Vec<String> {
        self.crossed.take().expect("the trap was not armed")
    }

    pub async fn cross<T>(&self, name: &str, commit: impl FnOnce() -> T) -> Result<T, Unavailable> {
        let fault = self.crossed.borrow_mut().as_mut().and_then(|crossed| {
            crossed.push(name.into());
            self.plan.get().filter(|(nth, _)| nth + 1 == crossed.len()).map(|(_, fault)| fault)
        });
        let Some(fault) = fault else { return Ok(commit()) };
        if matches!(fault, Fault::ReplyLost | Fault::CutAfter) {
            commit();
        }
        match fault {
            Fault::CallLost | Fault::ReplyLost => Err(Unavailable(format!("{name} failed."))),
            Fault::CutBefore | Fault::CutAfter => std::future::pending().await,
        }
    }
}
