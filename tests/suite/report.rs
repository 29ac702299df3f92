//! The report, as a file and in real Chromium, whose path `REPAIRC_CHROMIUM` gives.

use crate::support::Folder;

const TRAP: &str =
    "</td><script>document.title='run'</script><img src=x onerror=\"document.title='run'\">";

fn page() -> Folder {
    let csv = format!(
        "id,<b>v\n1,\"{}\"\n1,plain\n2,needle\n2,other\n",
        TRAP.replace('"', "\"\"")
    );
    let folder = Folder::with(&[("t.csv", &csv), ("k.ic", "`<i>`: key t(id).")]);
    folder
        .run(&[
            "report",
            "t.csv",
            "k.ic",
            "-q",
            "ans(V) :- t(_, V).",
            "-o",
            "page.html",
        ])
        .exits(0);
    folder
}

#[test]
fn the_page_stands_alone_and_marks_the_cells_that_differ() {
    let html = page().read("page.html");
    assert!(
        [
            "<td class=\"delete\">delete</td>",
            "t.csv:4",
            "0 certain lines, in every repair; 4 possible",
            "<td class=\"number\">2</td><td class=\"text differs\">needle"
        ]
        .iter()
        .all(|part| html.contains(part))
    );
    assert!(
        ["<svg", "<img", "<b>", "<i>", "http:", "https:"]
            .iter()
            .all(|part| !html.contains(part))
    );
}

#[test]
fn a_large_input_gives_a_small_page_that_says_what_it_leaves_out() {
    let rows: String = (0..40_000)
        .map(|row| format!("{},{row}\n", row / 2))
        .collect();
    let folder = Folder::with(&[("t.csv", &format!("id,v\n{rows}")), ("k.ic", "key t(id).")]);
    folder.run(&["report", ".", "-o", "page.html"]).exits(0);
    let html = folder.read("page.html");
    assert!(
        html.len() < 1_000_000
            && html.contains("19000 more violations")
            && html.contains("19500 more changes")
    );
}

#[test]
#[ignore = "needs REPAIRC_CHROMIUM"]
fn chromium_shows_text_as_text_and_searches() {
    let folder = page();
    let chromium =
        std::env::var("REPAIRC_CHROMIUM").expect("REPAIRC_CHROMIUM is the browser's path");
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let sandbox = "$([ $(id -u) = 0 ] && echo --no-sandbox)";
    let dom = folder
        .shell(&format!(
            "'{chromium}' {flags} {sandbox} --user-data-dir=profile --dump-dom \"file://$PWD/page.html#search=NEEDLE\""
        ))
        .text();
    assert!(
        dom.contains("<title>repairc report</title>")
            && dom.contains("&lt;/td&gt;&lt;script&gt;document.title='run'")
    );
    let conflicts: Vec<bool> = dom
        .split("<div class=\"item conflict\"")
        .skip(1)
        .map(|rest| rest.starts_with(" hidden"))
        .collect();
    assert_eq!(conflicts, [true, false]);
}
