//! Asks what holds in every repair of a small staff list: `cargo run --example certain_answers`.

use repairc::{Certainty, Dataset, Inputs};

const STAFF: &str = "
    relation emp(id, name, dept).
    key emp(id).
    emp(1, ann, sales). emp(2, bo, sales). emp(2, bo, legal).";

fn main() -> Result<(), repairc::Error> {
    let dataset = Dataset::load(&Inputs::new().text("staff.ic", STAFF))?;
    println!("{} repairs", dataset.run().count()?);
    let run = dataset.run().query("select name, dept from emp")?;
    for row in run.answers(Certainty::Certain)?.rows {
        println!("{} certainly works in {}", row[0], row[1]);
    }
    Ok(())
}
