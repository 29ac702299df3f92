//! The worked examples: each `programs/NAME.ic` has its program in `NAME.lp` and its repairs in
//! `NAME.repairs`. With `REPAIRC_BLESS` set, the programs are written anew; the repairs never are.

use std::fs;

use repairc::Inputs;

use crate::oracle::case::{Fact, Instance};
use crate::support::Load;
use crate::support::embedded::models;
use crate::support::{Folder, project_file};

#[test]
fn each_example_has_its_program_and_its_repairs() {
    let paths = project_file("programs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "ic"))
        .collect();
    assert!(paths.len() >= 21);
    for path in paths {
        let folder = Folder::with(&[]);
        let source = path.to_str().unwrap();
        let name = format!("{}.lp", path.file_stem().unwrap().display());
        folder.run(&["compile", source, "-o", &name]).exits(0);
        if std::env::var_os("REPAIRC_BLESS").is_some() {
            fs::write(path.with_extension("lp"), folder.read(&name)).unwrap();
        }
        let program = fs::read_to_string(path.with_extension("lp")).unwrap();
        assert_eq!(folder.read(&name), program, "{source}");
        let repairs = fs::read_to_string(path.with_extension("repairs")).unwrap();
        assert_eq!(
            folder.run(&["solve", source, "-n", "0"]).text(),
            repairs,
            "{source}"
        );

        let dataset = Inputs::new().path(&path).dataset().unwrap();
        let rows = dataset.rows();
        let instance = |repair: Result<repairc::Repair, _>| {
            repair
                .unwrap()
                .apply(&rows)
                .into_iter()
                .map(Fact::of)
                .collect()
        };
        let mut instances: Vec<Instance> = dataset.run().repairs().unwrap().map(instance).collect();
        instances.sort();
        assert_eq!(models(&program), instances, "{source}");
    }
}
