//! `console.table`.

use indexmap::IndexMap;
use unicode_width::UnicodeWidthStr;

use super::inspect::Inspector;
use crate::convert::shortened;
use crate::library::arguments::index_of;
use crate::library::collection::Collection;
use crate::library::object::own_keys;
use crate::{Brand, Loan, Outcome, Text, Units, Value, Vm};

const LONGEST_HEADING: usize = 10_000;

/// In the order that they are shown.
#[derive(PartialEq, Eq, Hash)]
enum Column {
    Index(&'static str),
    Field(String),
    Values,
}

struct Table {
    /// Each column's cells, by row.
    columns: IndexMap<Column, foldhash::HashMap<usize, String>>,
    rows: usize,
    loan: Loan,
}

impl Table {
    fn put(&mut self, vm: &mut Vm, column: Column, text: String) -> Outcome<()> {
        /// For the cell's place in its column, and perhaps a new column.
        const OVERHEAD: usize = 256;
        let heading = if let Column::Field(name) = &column { name.len() } else { 0 };
        self.loan.resize(vm, self.loan.bytes() + OVERHEAD + heading + text.len())?;
        self.columns.entry(column).or_default().insert(self.rows, text);
        vm.poll()
    }

    fn put_value(&mut self, vm: &mut Vm, column: Column, value: Value) -> Outcome<()> {
        let text = Inspector::new(0).run(vm, value)?;
        self.put(vm, column, text.split('\n').map(str::trim_start).collect::<Vec<_>>().join(" "))
    }

    fn add_members(&mut self, vm: &mut Vm, collection: Collection) -> Outcome<()> {
        for (key, value) in collection.iter(vm) {
            self.put_value(vm, Column::Index("(iteration index)"), index_of(vm, self.rows))?;
            if collection.0.brand() == Some(Brand::Map) {
                self.put_value(vm, Column::Field("Key".to_owned()), key)?;
            }
            self.put_value(vm, Column::Values, value)?;
            self.rows += 1;
        }
        Ok(())
    }

    fn add_rows(&mut self, vm: &mut Vm, data: Value, wanted: Value) -> Outcome<()> {
        let heading = |vm: &mut Vm, key| vm.to_string(key).map(|it| shortened(it, LONGEST_HEADING));
        self.columns.entry(Column::Index("(index)")).or_default();
        for key in own_keys(vm, data)?.values() {
            let (name, row) = (heading(vm, key)?, vm.get(data, key)?);
            self.put(vm, Column::Index("(index)"), name)?;
            if row.is_primitive() {
                self.put_value(vm, Column::Values, row)?;
            } else {
                for field in wanted.as_array().map_or_else(|| own_keys(vm, row), Ok)?.values() {
                    let (column, key) = (Column::Field(heading(vm, field)?), vm.to_key(field)?);
                    match vm.get_own(row, key)? {
                        Some(value) => self.put_value(vm, column, value)?,
                        None => self.put(vm, column, String::new())?,
                    }
                }
            }
            self.rows += 1;
        }
        Ok(())
    }

    fn draw(mut self, vm: &mut Vm) -> Outcome<Text> {
        if let Some(values) = self.columns.shift_remove(&Column::Values) {
            self.columns.insert(Column::Values, values);
        }
        let columns: Vec<_> = (self.columns.iter())
            .map(|(column, cells)| {
                let heading = match column {
                    Column::Index(name) => name,
                    Column::Field(name) => name.as_str(),
                    Column::Values => "Values",
                };
                (
                    heading,
                    cells,
                    cells.values().map(|cell| cell.width()).fold(heading.width(), usize::max),
                )
            })
            .collect();
        let mut text = Text::default();
        // A line with no cells is a rule. Row 0 is the headings.
        let mut line = |[left, between, right]: [&str; 3], row: Option<usize>| {
            for (place, &(heading, cells, width)) in columns.iter().enumerate() {
                let (cell, filler) = match row {
                    None => ("", Units::Wide(&['─' as u16])),
                    Some(0) => (heading, Units::Narrow(b" ")),
                    Some(row) => {
                        (cells.get(&(row - 1)).map_or("", String::as_str), Units::Narrow(b" "))
                    }
                };
                text.push_str(vm, if place == 0 { left } else { between })?;
                text.push(vm, filler)?;
                text.push_str(vm, cell)?;
                text.push_repeated(vm, filler, width - cell.width() + 1)?;
            }
            text.push_str(vm, right)
        };
        line(["┌", "┬", "┐\n"], None)?;
        line(["│", "│", "│\n"], Some(0))?;
        line(["├", "┼", "┤\n"], None)?;
        (1..=self.rows).try_for_each(|row| line(["│", "│", "│\n"], Some(row)))?;
        line(["└", "┴", "┘"], None).map(|()| text)
    }
}

/// `wanted` may list the fields to show. `None` if the data has no rows to show.
pub fn table(vm: &mut Vm, data: Value, wanted: Value) -> Outcome<Option<Text>> {
    let mut table = Table { columns: IndexMap::new(), rows: 0, loan: vm.borrow_room(0)? };
    match Collection::of(data) {
        Some(collection) => table.add_members(vm, collection)?,
        None if data.is_primitive() || data.as_function().is_some() => {}
        None => table.add_rows(vm, data, wanted)?,
    }
    if table.columns.is_empty() { Ok(None) } else { table.draw(vm).map(Some) }
}
