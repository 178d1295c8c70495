//! Sixty-four readers and writers at once. `ESOFS_SOAK_SECONDS=600` makes it the long soak.

use std::fs::{self, File};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use crate::support::{Mount, eventually, print_statement};

const PROGRAMS: usize = 16;

/// A program that prints the number of its newest change.
struct Counter<'a> {
    mount: &'a Mount,
    name: String,
    is_dirlang: bool,
    begun: AtomicU64,
    done: AtomicU64,
}

impl Counter<'_> {
    fn advance(&self) {
        let (new, folder) = (self.begun.fetch_add(1, SeqCst) + 1, self.mount.path(&self.name));
        if self.is_dirlang {
            let word = |number: u64| folder.join(format!("1/exec/call/args/1/str/{number}"));
            fs::rename(word(new - 1), word(new)).unwrap();
        } else {
            fs::write(folder.join(".draft"), new.to_string()).unwrap();
            fs::rename(folder.join(".draft"), folder.join("main.strex")).unwrap();
        }
        self.done.store(new, SeqCst);
        assert_eq!(self.read(), new);
    }

    /// No older than the last change that was finished, and no newer than the last begun.
    fn read(&self) -> u64 {
        let oldest = self.done.load(SeqCst);
        let result = self.mount.read(&format!("{}/result", self.name));
        let number =
            result.trim_end().parse().unwrap_or_else(|_| panic!("{}: {result}", self.name));
        assert!(
            (oldest..=self.begun.load(SeqCst)).contains(&number),
            "{number} is before {oldest}"
        );
        number
    }

    fn browse(&self) {
        let views = format!("{}/.views", self.name);
        assert!(crate::status(self.mount, &views)["runs"].is_u64());
        crate::read_until(&mut File::open(self.mount.path(views).join("watch")).unwrap(), "\n");
        let scratch = format!("{}.files", self.name);
        self.mount.write(&format!("{scratch}/a/b.strex"), "1");
        assert_eq!(self.mount.read(&format!("{scratch}/a/result")), "1\n");
        fs::remove_dir_all(self.mount.path(scratch)).unwrap();
    }
}

/// The server's resident kilobytes and open descriptors.
fn footprint(mount: &Mount) -> (u64, usize) {
    let process = format!("/proc/{}", mount.server.0.id());
    let status = fs::read_to_string(format!("{process}/status")).unwrap();
    let resident = status.split("VmRSS:").nth(1).and_then(|rest| rest.split_whitespace().next());
    (resident.unwrap().parse().unwrap(), fs::read_dir(format!("{process}/fd")).unwrap().count())
}

#[test]
fn nobody_gets_a_wrong_result_and_nothing_piles_up() {
    let seconds = std::env::var("ESOFS_SOAK_SECONDS").map_or(2, |text| text.parse().unwrap());
    let mount = Mount::new(&["--timeout", "600"]);
    mount.write("first.strex", "1");
    assert_eq!(mount.read("first.strex.result"), "1\n");
    let (_, descriptors_at_rest) = footprint(&mount);
    let counters: Vec<_> = (0..PROGRAMS)
        .map(|index| {
            let (name, is_dirlang) = (format!("p{index}"), index % 2 == 0);
            match is_dirlang {
                true => print_statement(&mount.path(&name), 1, "0"),
                false => mount.write(&format!("{name}/main.strex"), "0"),
            }
            Counter { mount: &mount, name, is_dirlang, begun: 0.into(), done: 0.into() }
        })
        .collect();
    let (length, started) = (Duration::from_secs(seconds), Instant::now());
    let roles: [fn(&Counter); 4] =
        [|it| it.advance(), |it| _ = it.read(), |it| _ = it.read(), |it| it.browse()];
    let (rounds, mut resident) = (AtomicU64::new(0), Vec::new());
    std::thread::scope(|scope| {
        for (counter, role) in counters.iter().flat_map(|counter| roles.map(|role| (counter, role)))
        {
            let rounds = &rounds;
            scope.spawn(move || {
                while started.elapsed() < length {
                    role(counter);
                    rounds.fetch_add(1, SeqCst);
                }
            });
        }
        for _ in 0..10 {
            std::thread::sleep(length / 10);
            let (kilobytes, descriptors) = footprint(&mount);
            println!("{} rounds, {kilobytes} kB, {descriptors} descriptors", rounds.load(SeqCst));
            resident.push(kilobytes);
        }
    });
    assert!(resident[9] < resident[4] + (32 << 10), "memory keeps growing: {resident:?}");
    eventually("every descriptor is closed", || {
        (footprint(&mount).1 <= descriptors_at_rest).then_some(())
    });
}
