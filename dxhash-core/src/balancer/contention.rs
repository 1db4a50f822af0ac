//! The rule, while other threads change the loads.
//!
//! A thread picks a node, and then *claims* it: it adds one to the load, in an atomic step that tests the limit again.
//! If another thread came between, it starts over. After a few such rounds it claims the emptiest node, or else any that
//! is not full. So a call makes a bounded number of passes over the nodes.

use super::account::Claim;
use super::rule::Rule;
use crate::Result;

const ROUNDS: usize = 4;

impl<Load: Fn(u32) -> f64> Rule<'_, Load> {
    /// The index of the node that was claimed, or `None` if it met one that is no longer active.
    #[inline(always)]
    pub fn contend(
        &self,
        placed: u64,
        total_load: impl Fn() -> f64,
        claim: impl Fn(u32, f64) -> Claim,
    ) -> Result<Option<u32>> {
        for _ in 0..ROUNDS {
            let total_load = total_load();
            self.require_room(total_load)?;
            match self.below_limit(placed, total_load)? {
                Some(pick) => match claim(pick.index, pick.limit) {
                    Claim::Counted => return Ok(Some(pick.index)),
                    Claim::Inactive => return Ok(None),
                    Claim::NoRoom => {}
                },
                // One request that moves on can make several nodes look full. The total shows whether they can be.
                None if total_load < self.limits.max_load * self.candidates().count() as f64 => {}
                None => break,
            }
        }
        self.claim_any(claim)
    }

    #[cold]
    fn claim_any(&self, claim: impl Fn(u32, f64) -> Claim) -> Result<Option<u32>> {
        let open = self.open_nodes().map(|(index, load)| (index, load / self.cluster.member(index).weight()));
        let (emptiest, _) = open.min_by(|a, b| a.1.total_cmp(&b.1)).ok_or_else(|| self.refusal())?;
        for index in [emptiest].into_iter().chain(self.candidates()) {
            match claim(index, self.limits.max_load) {
                Claim::Counted => return Ok(Some(index)),
                Claim::Inactive => return Ok(None),
                Claim::NoRoom => {}
            }
        }
        Err(self.refusal())
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::super::rule::Limits;
    use super::*;
    use crate::{BalancerOptions, Cluster, ErrorKind};

    const NODES: u32 = 1000;

    /// Contends for nodes with a `max_load` of 4, of which the first is excluded. It also counts the passes.
    fn contend(total: u32, load: impl Fn(u32) -> f64, claim: impl Fn(f64) -> Claim) -> (Result<Option<u32>>, u32) {
        let cluster = &Cluster::new((0..NODES).map(|index| format!("n{index}"))).unwrap();
        let limits = &Limits::of(BalancerOptions::default().max_load(4)).unwrap();
        let looks = Cell::new(0);
        let look = |index| {
            looks.set(looks.get() + 1);
            assert!(looks.get() < 100 * NODES, "it does not give up");
            load(index)
        };
        let rule = Rule { limits, cluster, active: cluster.active_nodes().unwrap(), excluded: &[0], load: look };
        let claimed = rule.contend(7, || total.into(), |index, limit| (look(index), claim(limit)).1);
        (claimed, looks.get().div_ceil(NODES))
    }

    #[test]
    fn full_nodes_beside_an_excluded_one_are_refused_in_a_few_passes() {
        let (claimed, passes) = contend(4 * (NODES - 1), |_| 4.0, |_| Claim::NoRoom);
        assert_eq!(claimed.unwrap_err().kind(), ErrorKind::Overloaded);
        assert!(passes <= 4, "{passes}");
    }

    #[test]
    fn a_thread_that_loses_every_race_is_refused_in_a_few_passes() {
        for room_at in [None, Some(500)] {
            let load = |index| if Some(index) == room_at { 3.0 } else { 4.0 };
            let (claimed, passes) = contend(4 * (NODES - 1) - 1, load, |_| Claim::NoRoom);
            assert_eq!(claimed.unwrap_err().kind(), ErrorKind::Overloaded);
            assert!(passes <= 3 * ROUNDS as u32, "{passes}");
        }
    }

    #[test]
    fn a_thread_that_loses_every_round_takes_the_emptiest_node() {
        let claim = |limit| if limit < 4.0 { Claim::NoRoom } else { Claim::Counted };
        assert_eq!(contend(NODES, |index| f64::from(index % 600 != 0), claim).0, Ok(Some(600)));
    }
}
