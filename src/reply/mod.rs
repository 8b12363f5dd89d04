//! Shapes results into Dgraph's reply, and feeds it to a sink.

mod leaves;
mod nodes;
mod normalize;
mod schema;
mod sink;
mod text;

use nodes::{Printer, Targets};
pub use schema::write_schema;
pub use sink::Sink;
pub use text::TextSink;

use crate::error::Result;
use crate::exec::{Data, Outcome, Path, Results};
use crate::limits::{Limit, checkpoint};
use crate::plan::{BlockKind, Plan, Step};
use crate::value::Value;

/// Writes each block that prints into the object that is open.
pub fn write_blocks(plan: &Plan, results: &Results, debug: bool, sink: &mut impl Sink) -> Result<()> {
    let mut paths: Vec<&Path> = Vec::new();
    for (position, (block, outcome)) in plan.blocks.iter().zip(&results.outcomes).enumerate() {
        match outcome {
            Outcome::Nothing => {}
            Outcome::Paths(found) => paths.extend(found),
            Outcome::Nodes(_) | Outcome::Totals(_) => {
                sink.key(&[&block.name]);
                sink.open_array();
                write_members(plan, results, position, debug, sink)?;
                // Only a grouped block is left out when it is empty.
                if matches!(outcome, Outcome::Nodes(Data::Groups(_))) && sink.is_empty() {
                    sink.discard()
                } else {
                    sink.close()
                }
            }
        }
    }
    sink.key(&["_path_"]);
    sink.open_array();
    paths.into_iter().try_for_each(|path| write_path(path, sink))?;
    sink.close_unless_empty();
    Limit::ReplySize.check(sink.size())
}

/// Writes what one block found into the array that is open.
pub fn write_members(plan: &Plan, results: &Results, block: usize, debug: bool, sink: &mut impl Sink) -> Result<()> {
    match (&plan.blocks[block].kind, &results.outcomes[block]) {
        (BlockKind::Nodes { step, ignore_reflex, .. }, Outcome::Nodes(data)) => {
            let roots = Targets { key: "", step, data, parent: 0, is_root: true };
            Printer::new(&results.levels, *ignore_reflex, debug).members(roots, sink)
        }
        (BlockKind::Totals(body) | BlockKind::Nodes { step: Step { body, .. }, .. }, Outcome::Totals(totals)) => {
            for (field, total) in totals.iter().filter(|(field, _)| field.flat || !body.normalize) {
                sink.open_object();
                sink.key(&[&field.key]);
                match total {
                    Some(value) => sink.value(value),
                    None => sink.null(),
                }
                sink.close();
            }
            Ok(())
        }
        (_, Outcome::Paths(paths)) => paths.iter().try_for_each(|path| write_path(path, sink)),
        _ => Ok(()),
    }
}

/// Each step is an object inside the one before.
fn write_path(path: &Path, sink: &mut impl Sink) -> Result<()> {
    sink.open_object();
    sink.key(&["uid"]);
    sink.string(&crate::uid::format(path.start));
    sink.key(&["_weight_"]);
    sink.value(&Value::Float(path.weight));
    for step in &path.steps {
        sink.key(&[&step.edge]);
        sink.open_object();
        sink.key(&["uid"]);
        sink.string(&crate::uid::format(step.node));
        if let Some((key, weight)) = &step.weight {
            sink.key(&[key]);
            sink.value(weight);
        }
    }
    for _ in 0..=path.steps.len() {
        checkpoint()?;
        sink.close();
    }
    Limit::ReplySize.check(sink.size())
}
