//! Runs many seeds of the simulation: `simulate COUNT [FIRST]`. For one seed it prints a transcript.

use std::num::ParseIntError;
use std::process::ExitCode;

use muster_testbed::{Tally, simulate};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<ExitCode, ParseIntError> {
    let numbers = std::env::args().skip(1).map(|word| word.parse());
    let numbers = numbers.collect::<Result<Vec<u64>, _>>()?;
    let (count, first) = (*numbers.first().unwrap_or(&1000), *numbers.get(1).unwrap_or(&0));
    let (mut total, mut failures) = (Tally::default(), 0);
    for seed in first..first + count {
        let (world, verdict) = simulate(seed, count == 1);
        world.transcript.iter().flatten().for_each(|line| println!("{line}"));
        match verdict {
            Ok(tally) => total += tally,
            Err(complaint) => {
                println!("{complaint}");
                failures += 1;
            }
        }
    }
    println!("{failures} of {count} seeds failed. The others: {total:?}");
    Ok(ExitCode::from(u8::from(failures > 0)))
}
