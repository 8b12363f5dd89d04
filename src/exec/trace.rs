//! Records each step of an evaluation, for `dql_explain`.

use std::time::{Duration, Instant};

use compact_str::CompactString;

use super::Executor;
use crate::error::Span;

#[derive(Default)]
pub struct Trace {
    /// In the order in which they began.
    steps: Vec<Step>,
    depth: usize,
}

pub enum Label {
    Name(CompactString),
    /// The request's own words.
    Source(Span),
}

struct Step {
    depth: usize,
    label: Label,
    method: CompactString,
    nodes_in: Option<usize>,
    nodes_out: Option<usize>,
    statements: usize,
    time: Duration,
}

pub(super) struct Started {
    step: usize,
    statements: usize,
    at: Instant,
}

impl Executor<'_> {
    #[inline]
    pub(super) fn start_step(&self, label: impl FnOnce() -> Label, nodes_in: Option<usize>) -> Option<Started> {
        let mut trace = self.trace?.borrow_mut();
        let (depth, method, time) = (trace.depth, CompactString::default(), Duration::ZERO);
        trace.steps.push(Step { depth, label: label(), method, nodes_in, nodes_out: None, statements: 0, time });
        trace.depth += 1;
        Some(Started { step: trace.steps.len() - 1, statements: self.graph.statements(), at: Instant::now() })
    }

    #[inline]
    pub(super) fn end_step(&self, started: Option<Started>, method: impl std::fmt::Display, nodes_out: Option<usize>) {
        let Some((started, trace)) = started.zip(self.trace) else { return };
        let mut trace = trace.borrow_mut();
        trace.depth -= 1;
        let step = &mut trace.steps[started.step];
        step.method = compact_str::format_compact!("{method}");
        step.nodes_out = nodes_out;
        step.statements = self.graph.statements() - started.statements;
        step.time = started.at.elapsed();
    }

    /// Forgets an attempt that came to nothing.
    pub(super) fn drop_step(&self, started: Option<Started>) {
        let Some((started, trace)) = started.zip(self.trace) else { return };
        let mut trace = trace.borrow_mut();
        trace.depth -= 1;
        trace.steps.truncate(started.step);
    }
}

impl Trace {
    /// One line for each step. Its statements and time include those of the steps below it.
    pub fn lines(&self, source: &str) -> Vec<String> {
        self.steps.iter().map(|step| step.line(source)).collect()
    }
}

impl Step {
    fn line(&self, source: &str) -> String {
        let label = match &self.label {
            Label::Name(name) => name.to_string(),
            Label::Source(span) => {
                source.get(span.start..span.end).unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
            }
        };
        let ellipsis = if label.chars().count() > 80 { "…" } else { "" };
        let method = if self.method.is_empty() { String::new() } else { format!(": {}", self.method) };
        let counts = [("in", self.nodes_in), ("out", self.nodes_out), ("statements", Some(self.statements))];
        let counts: String = counts.iter().filter_map(|(name, count)| Some(format!("{name}={} ", (*count)?))).collect();
        let (indent, milliseconds) = ("  ".repeat(self.depth), self.time.as_secs_f64() * 1000.0);
        format!("{indent}{label:.80}{ellipsis}{method}  ({counts}time={milliseconds:.3} ms)")
    }
}
