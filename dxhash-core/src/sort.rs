//! Sorting where speed matters less than size. The standard sort adds 2 KB of WebAssembly for each type, so there a heap sort stands in.

use std::cmp::Ordering;

pub(crate) fn by<T>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering) {
    if cfg!(target_family = "wasm") {
        heap_sort(items, &|a, b| order(a, b).is_lt());
    } else {
        items.sort_unstable_by(order);
    }
}

pub(crate) fn by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    by(items, |a, b| key(a).cmp(&key(b)));
}

pub(crate) fn ascending<T: Ord>(items: &mut [T]) {
    by(items, T::cmp);
}

fn heap_sort<T>(items: &mut [T], is_less: &dyn Fn(&T, &T) -> bool) {
    let sink = |heap: &mut [T], mut parent: usize| {
        while let Some(left) = heap.get(2 * parent + 1) {
            let child =
                2 * parent + 1 + usize::from(heap.get(2 * parent + 2).is_some_and(|right| is_less(left, right)));
            if !is_less(&heap[parent], &heap[child]) {
                break;
            }
            heap.swap(parent, child);
            parent = child;
        }
    };
    for parent in (0..items.len() / 2).rev() {
        sink(items, parent);
    }
    for end in (1..items.len()).rev() {
        items.swap(0, end);
        sink(&mut items[..end], 0);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_heap_sort_agrees_with_the_standard_one() {
        for len in 0..70u32 {
            let mut items = Vec::from_iter((0..len).map(|at| (at + len).wrapping_mul(0x9e37_79b9) >> 27));
            let mut expected = items.clone();
            expected.sort_unstable();
            super::heap_sort(&mut items, &|a, b| a < b);
            assert_eq!(items, expected);
        }
    }
}
