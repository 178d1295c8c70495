//! What the runtime takes from Rust's heap must count against the memory limit. This is a test
//! program of its own, as it measures the whole process.

#![allow(unsafe_code, reason = "it counts what the allocator hands out")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use esofs_grammar::Source;
use esofs_host::{Limits, Script, Settings, Tier};

const LIMIT: usize = 16 << 20;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(IN_USE.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// What the program ended with, and the most that it had allocated at once.
fn measured(program: &str) -> (String, usize) {
    let limits = Limits { memory: LIMIT as u64, output: Some(1 << 10), ..Limits::MOUNT };
    let host = Script::new("").host(Settings { tier: Tier::Off, ..Settings::new(limits) });
    let source = Source::decode("main.db", program.as_bytes()).unwrap();
    let before = IN_USE.load(Relaxed);
    PEAK.store(before, Relaxed);
    let errors = esofs_dreamberd::run(&[source], &host).err().unwrap_or_default();
    (errors.iter().map(|error| &*error.message).collect(), PEAK.load(Relaxed) - before)
}

#[test]
fn no_native_takes_much_more_than_the_limit() {
    // The first run asks how large a stack it can have.
    measured("");
    let stores: String = (0..20).map(|n| format!("const const s{n}<Infinity> = big! ")).collect();
    for (rounds, statement, ending) in [
        (100, "addEventListener(big, print)!", ""),
        (100, "addEventListener(big + i, print)!", "memory limit"),
        (1_000_000, "addEventListener(\"click\", print)!", "memory limit"),
        (1_000_000, "setTimeout(print, 1)!", "memory limit"),
        (1_000_000, "Promise.resolve(1).then(print)!", "memory limit"),
        (100, "delete big.slice(i)!", ""),
        (100, "delete i + big!", "memory limit"),
        (10_000_000, "delete i + 1e9 + 0.5!", "memory limit"),
        (1, "print(Array(50).fill(big))!", "memory limit"),
        (1, "console.log(...Array(50).fill(big))!", "memory limit"),
        (1, "print([\"\\x01\".repeat(1e7)])!", "memory limit"),
        (1, "input(\"é\".repeat(1.2e7))!", "output limit"),
        (1, "<p a={\"&\".repeat(1e7)} />!", "memory limit"),
        (1, "<p>{\"&\".repeat(1e7)}</p>!", "memory limit"),
        (1, "const const s: RegExp<^é> = \"é\".repeat(1.2e7)!", ""),
        (1, "const const o<Infinity> = { [\"é\".repeat(1.2e7)]: 1 }!", "memory limit"),
        (1, &stores, "memory limit"),
        (1, "const const all = Array(1e5).fill(0)! fn f() => f(...all)! f()!", "memory limit"),
        (1, "fn f(n) => { when (i = n) print(n)! f(n - 1)! i = 0! } f(-1)!", "memory limit"),
    ] {
        let (said, peak) = measured(&format!(
            "const const big = \"x\".repeat(1e6)!\nvar var i = 0!\nwhen (i < {rounds}) {{ {statement} i++! }}"
        ));
        assert!(
            said.contains(ending) && said.is_empty() == ending.is_empty(),
            "{statement} {said}"
        );
        assert!(peak < 2 * LIMIT, "{statement} took {} MiB", peak >> 20);
    }
}
