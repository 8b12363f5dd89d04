//! Random writes and queries over few nodes and values, so that lists, tokens and pages often meet.

use fastrand::Rng;

use crate::{MAX_UID, Uid};

pub const SCHEMA: &str = "
    name: string @index(exact, term) @lang .
    size: int @index(int) .
    tags: [string] @index(term) .
    link: [uid] @reverse @count .
    boss: uid @reverse @count .";

const PREDICATES: [&str; 7] = ["name", "size", "tags", "link", "link", "link", "boss"];
const EDGES: [&str; 4] = ["link", "link", "~link", "~boss"];
const ORDERS: [&str; 5] = ["eq", "lt", "le", "gt", "ge"];

pub struct Random(pub Rng);

impl Random {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.0.usize(..choices.len())]
    }

    fn node(&mut self) -> Uid {
        match self.0.u8(..8) {
            0..3 => self.0.u64(1..3),
            3..6 => self.0.u64(110..140),
            6 => self.0.u64(1..9) << 40,
            _ => MAX_UID - self.0.u64(..4),
        }
    }

    fn text(&mut self) -> String {
        let padding = "z".repeat(if self.0.u8(..12) == 0 { 1500 } else { 0 });
        format!("\"{padding}{} {}\"", self.pick(&["ash", "elm", "oak"]), self.pick(&["", "elm", "fir"]))
    }

    fn name(&mut self) -> &'static str {
        self.pick(&["name", "name", "name@en", "name@."])
    }

    fn triple(&mut self) -> String {
        let predicate = self.pick(&PREDICATES);
        let object = match predicate {
            "name" => self.text() + self.pick(&["", "", "@en", "@de"]),
            "tags" => self.text(),
            "size" => format!("\"{}\"", self.0.i8(-3..4)),
            _ => format!("<{}>", self.node()),
        };
        format!("<{}> <{predicate}> {object} .\n", self.node())
    }

    pub fn triples(&mut self, most: usize) -> String {
        (0..self.0.usize(most / 2..=most)).map(|_| self.triple()).collect()
    }

    pub fn mutation(&mut self) -> String {
        let emptied = format!("<{}> <{}> * .", self.node(), self.pick(&["name", "size", "tags", "boss", "link"]));
        format!("{{ delete {{ {} {emptied} }} set {{ {} }} }}", self.triples(40), self.triples(30))
    }

    fn function(&mut self) -> String {
        match self.0.u8(..8) {
            0 => format!("{}(size, {})", self.pick(&ORDERS), self.0.i8(-3..4)),
            1 => format!("{}({}, {})", self.pick(&ORDERS), self.name(), self.text()),
            2 => format!("{}({}, {})", self.pick(&["allofterms", "anyofterms"]), self.name(), self.text()),
            3 => format!("{}(tags, {})", self.pick(&["allofterms", "anyofterms"]), self.text()),
            4 => format!("{}(count({}), {})", self.pick(&ORDERS), self.pick(&EDGES), self.0.u8(2..6)),
            5 => format!("uid({}, {}, {})", self.node(), self.node(), self.node()),
            _ => format!("has({})", self.pick(&["name", "name@en", "size", "tags", "link", "~link"])),
        }
    }

    fn filter(&mut self) -> String {
        match self.0.u8(..8) {
            0 | 1 => format!("@filter({}{})", self.pick(&["", "", "NOT "]), self.function()),
            2 | 3 => format!("@filter({} {} {})", self.function(), self.pick(&["AND", "OR"]), self.function()),
            4 => format!("@filter(uid_in(link, {}))", self.node()),
            _ => String::new(),
        }
    }

    fn page(&mut self) -> String {
        let sort = ["", "", "", "orderasc: size,", "orderdesc: name,", "orderdesc: size, orderasc: name,"];
        let after = if self.0.u8(..3) == 0 { format!("after: {},", self.node()) } else { String::new() };
        let offset = self.pick(&["", "", "offset: 1,", "offset: 5,"]);
        format!("{} {after} {offset} first: {}", self.pick(&sort), self.0.i8(-3..8))
    }

    pub fn query(&mut self) -> String {
        let field = self.pick(&["name@*", "name@de:.", "size", "tags", "count(tags)", "count(link)", "count(~link)"]);
        let edge = format!("{} ({}) {} {{ uid }}", self.pick(&EDGES), self.page(), self.filter());
        format!("{{ q(func: {}, {}) {} {{ uid {field} {edge} }} }}", self.function(), self.page(), self.filter())
    }
}
