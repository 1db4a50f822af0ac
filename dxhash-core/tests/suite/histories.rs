//! Exact properties over random histories of a `DxHash`.

use dxhash_core::{Allocator, DxHash, Layout, Options, Sequence};
use proptest::prelude::*;
use proptest::sample::select;

use crate::model::{ArrayModel, Step};
use crate::support::{SEQUENCES, keys, reference_of, seeded};

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let weight = || prop_oneof![6 => Just(1.0), 1 => 0.01..1.0];
    let step = prop_oneof![
        6 => weight().prop_map(Step::Add),
        4 => (0..200u32, weight()).prop_map(|(id, weight)| Step::AddId(id, weight)),
        8 => any::<usize>().prop_map(Step::Remove),
        1 => (any::<usize>(), weight()).prop_map(|(pick, weight)| Step::SetWeight(pick, weight)),
        1 => select(&[Step::Scale, Step::Shrink, Step::Compact][..]),
    ];
    prop::collection::vec(step, 1..60)
}

fn options() -> impl Strategy<Value = Options> {
    let allocators = select(&[Allocator::Lowest, Allocator::Queue, Allocator::Probe][..]);
    (select(&SEQUENCES[..]), select(&[Layout::Bits, Layout::Bytes][..]), allocators, any::<u64>()).prop_map(
        |(sequence, layout, allocator, seed)| {
            let seed = if sequence == Sequence::Nested { seed } else { 0 };
            Options::default().sequence(sequence).layout(layout).allocator(allocator).seed(seed)
        },
    )
}

/// Returns the IDs that the step touched.
fn apply(dx: &mut DxHash, step: Step) -> Vec<u32> {
    let ids: Vec<u32> = dx.ids().collect();
    let pick = |n: usize| ids.get(n % ids.len().max(1)).copied().unwrap_or(0);
    let both = |pairs: Vec<(u32, u32)>| pairs.into_iter().flat_map(|(old, new)| [old, new]).collect();
    let before = dx.clone();
    let touched = match step {
        Step::Add(weight) => dx.add_weighted(weight).map(|id| vec![id]),
        Step::AddId(id, weight) => dx.add_id(id, weight).map(|()| vec![id]),
        Step::Remove(n) => dx.remove(pick(n)).map(|()| vec![pick(n)]),
        Step::SetWeight(n, weight) => dx.set_weight(pick(n), weight).map(|()| vec![pick(n)]),
        Step::Scale => dx.scale().map(|()| vec![]),
        Step::Shrink => dx.shrink().map(both),
        Step::Compact => dx.compact().map(both),
    };
    touched.unwrap_or_else(|_| {
        assert_eq!(*dx, before, "a failed {step:?} changed the state");
        vec![]
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn keys_move_only_to_or_from_the_nodes_that_changed(nodes in 0..70u32, options in options(), steps in steps()) {
        let (mut dx, keys) = (DxHash::with_options(nodes, options).unwrap(), keys(300));
        for step in steps {
            let (before, capacity) = (dx.lookup_many(keys.iter().copied()), dx.capacity());
            let touched = apply(&mut dx, step);
            let (Ok(before), Ok(after)) = (before, dx.lookup_many(keys.iter().copied())) else { continue };
            if options.sequence == Sequence::Nested || capacity == dx.capacity() {
                for (from, to) in before.into_iter().zip(after) {
                    prop_assert!(from == to || touched.contains(&from) || touched.contains(&to), "{step:?}: {from} -> {to}");
                }
            }
        }
    }

    #[test]
    fn state_and_rankings_follow_the_mapping(nodes in 0..70u32, options in options(), steps in steps()) {
        let mut dx = DxHash::with_options(nodes, options).unwrap();
        let mut model = ArrayModel::new(reference_of(&dx), options.allocator);
        for (key, step) in (0..).zip(steps) {
            apply(&mut dx, step);
            model.apply(step);
            prop_assert_eq!(&reference_of(&dx).thresholds, &model.array.thresholds, "{:?}", step);
            prop_assert_eq!((dx.capacity(), dx.len()), (model.array.capacity, model.array.thresholds.len()));
            prop_assert_eq!(dx.replicas(key, usize::MAX).unwrap(), model.array.ranking(key, usize::MAX));
            prop_assert!(std::iter::successors(dx.next_id(0), |id| dx.next_id(id + 1)).eq(dx.ids()));
        }
    }

    #[test]
    fn a_snapshot_goes_on_as_the_original_does(nodes in 0..70u32, options in options(), past in steps(), future in steps()) {
        let mut dx = DxHash::with_options(nodes, options).unwrap();
        for step in past {
            drop(apply(&mut dx, step));
        }
        let mut loaded = DxHash::from_bytes(&dx.to_bytes().unwrap()).unwrap();
        prop_assert_eq!(&loaded, &dx);
        for step in future {
            prop_assert_eq!(apply(&mut loaded, step), apply(&mut dx, step));
        }
        prop_assert_eq!(loaded.to_bytes(), dx.to_bytes());
    }

    #[test]
    fn the_order_of_removals_does_not_matter(options in options(), order in Just(Vec::from_iter(0..60)).prop_shuffle()) {
        let remove = |ids: &mut dyn Iterator<Item = &u32>| {
            let mut dx = DxHash::with_options(60, options).unwrap();
            ids.for_each(|&id| dx.remove(id).unwrap());
            (dx.lookup_many(0..500).unwrap(), dx.fingerprint())
        };
        prop_assert_eq!(remove(&mut order[..45].iter()), remove(&mut order[..45].iter().rev()));
    }
}
