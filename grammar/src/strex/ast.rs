//! Strex's syntax tree. Nodes lie in one vector, so that a sum of a million terms is neither a
//! million allocations nor a million-deep recursion when it is dropped.

use std::ops::Index;

use crate::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NodeId(u32);

impl NodeId {
    /// Every program's one [`Node::Last`].
    pub const LAST: Self = Self(0);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Boolean {
    Equal,
    Less,
    Greater,
    And,
    Or,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Node {
    /// Digits, perhaps with a sign and a point.
    Literal(Span),
    /// The value of the expression before this one.
    Last,
    Binary {
        operator: Arithmetic,
        left: NodeId,
        right: NodeId,
    },
    Boolean {
        operator: Boolean,
        left: NodeId,
        right: NodeId,
    },
    If {
        test: NodeId,
        consequent: NodeId,
        alternate: NodeId,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Statement {
    Expression(NodeId),
    PrintOut,
}

#[derive(Debug, Clone)]
pub struct Program {
    pub body: Vec<Statement>,
    nodes: Vec<Node>,
}

impl Program {
    pub(super) fn new() -> Self {
        Self { body: Vec::new(), nodes: vec![Node::Last] }
    }

    pub(super) fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }
}

impl Index<NodeId> for Program {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize]
    }
}
