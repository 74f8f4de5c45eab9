//! The example inventory and its broken twin, as the command shows them.

use smlif::Verdict;

use crate::support::{Sandbox, files_in, fixture};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    ["inventory", "inventory-broken"].iter().for_each(|name| sandbox.copy(&fixture(name), name));
    sandbox
}

fn output(arguments: &str, status: i32) -> String {
    let run = sandbox().run(arguments);
    assert_eq!(run.status, status, "{}", run.stderr);
    run.stdout.replace("inventory\\", "inventory/").replace("broken\\", "broken/")
}

#[test]
fn the_inventory_is_valid() {
    insta::assert_snapshot!(output("validate inventory", 0));
}

#[test]
fn the_broken_twin_shows_every_mistake_in_one_run() {
    insta::assert_snapshot!(output("validate inventory-broken", 1));
}

#[test]
fn inspect_as_a_table() {
    insta::assert_snapshot!(output("inspect inventory", 0));
}

#[test]
fn inspect_as_json() {
    insta::assert_snapshot!(output(
        "inspect inventory/teams.xml --schema inventory/schemas/inventory.xsd --format json",
        0
    ));
}

#[test]
fn graph_for_graphviz() {
    insta::assert_snapshot!(output("graph inventory-broken", 0));
}

#[test]
fn graph_for_mermaid_cut_down() {
    insta::assert_snapshot!(output(
        "graph inventory-broken --format mermaid --from services/orders.xml --depth 1",
        0
    ));
}

#[test]
fn graph_suggests_the_alias_that_was_meant() {
    sandbox()
        .run("graph inventory --from services/order.xml")
        .assert(2, "did you mean `services/orders.xml`?");
}

#[test]
fn both_pack_faithfully_and_unpack_byte_for_byte() {
    let sandbox = sandbox();
    for (name, verdict) in [("inventory", Verdict::Valid), ("inventory-broken", Verdict::Invalid)] {
        assert_eq!(sandbox.assert_packs_faithfully(name).verdict, verdict);
        sandbox.unpack("faithful/package.xml", &format!("again/{name}"));
        let mut again = files_in(&sandbox.path("again").join(name));
        again.remove("smlif.toml").unwrap();
        assert_eq!(again, files_in(&fixture(name)));
    }
}

#[test]
fn the_output_is_the_same_on_any_number_of_threads() {
    assert_eq!(
        output("validate inventory-broken --jobs 1", 1),
        output("validate inventory-broken --jobs 7", 1)
    );
}
