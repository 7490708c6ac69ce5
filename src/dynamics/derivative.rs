//! Exact derivatives of expressions.

use super::graph::{Graph, Id, Node, Unary};

impl Graph {
    /// The partial derivatives of `roots` by the node `input`, away from any switch.
    pub fn derivatives(&mut self, roots: &[Id], input: Node) -> Vec<Id> {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let mut slopes = vec![zero; self.size()];
        for id in self.reachable(roots) {
            let node = self.node(id);
            if node == input {
                slopes[id.0] = one;
            } else if node.operands().any(|operand| slopes[operand.0] != zero) {
                slopes[id.0] = self.chain_rule(id, |operand| slopes[operand.0]);
            }
        }
        roots.iter().map(|root| slopes[root.0]).collect()
    }

    fn chain_rule(&mut self, id: Id, slope: impl Fn(Id) -> Id) -> Id {
        match self.node(id) {
            Node::Add(a, b) => self.sum(slope(a), slope(b)),
            Node::Sub(a, b) => self.difference(slope(a), slope(b)),
            Node::Mul(a, b) => {
                let (left, right) = (self.product(slope(a), b), self.product(a, slope(b)));
                self.sum(left, right)
            }
            Node::Div(a, b) => {
                let correction = self.product(id, slope(b));
                let numerator = self.difference(slope(a), correction);
                self.insert(Node::Div(numerator, b))
            }
            Node::Pow(a, b) => {
                let one = self.constant(1.0);
                let lowered = self.difference(b, one);
                let lowered = self.power(a, lowered);
                let by_base = self.product(b, lowered);
                let log = self.insert(Node::Call(Unary::Log, a));
                let by_exponent = self.product(id, log);
                let left = self.through_clamp(by_base, slope(a));
                let right = self.product(by_exponent, slope(b));
                self.sum(left, right)
            }
            Node::Atan2(y, x) => {
                let (left, right) = (self.product(x, slope(y)), self.product(y, slope(x)));
                let numerator = self.difference(left, right);
                let squared_radius = self.dot(&[x, y], &[x, y]);
                self.insert(Node::Div(numerator, squared_radius))
            }
            Node::Call(function, a) => {
                let outer = self.function_slope(function, a, id);
                self.through_clamp(outer, slope(a))
            }
            Node::Select(test, a, b) => self.insert(Node::Select(test, slope(a), slope(b))),
            _ => self.constant(0.0),
        }
    }

    /// `outer * inner`, which is zero where a clamp holds the argument still, as in
    /// `sqrt(max(x, 0))`, even though `outer` is infinite there.
    fn through_clamp(&mut self, outer: Id, inner: Id) -> Id {
        let Node::Select(test, positive, otherwise) = self.node(inner) else {
            return self.product(outer, inner);
        };
        let (positive, otherwise) = (self.product(outer, positive), self.product(outer, otherwise));
        self.insert(Node::Select(test, positive, otherwise))
    }

    /// The derivative of `function` at `x`, where it takes `value`.
    fn function_slope(&mut self, function: Unary, x: Id, value: Id) -> Id {
        let one = self.constant(1.0);
        let (x_squared, value_squared) = (self.product(x, x), self.product(value, value));
        let node = match function {
            Unary::Sin => Node::Call(Unary::Cos, x),
            Unary::Cos => Node::Mul(self.constant(-1.0), self.insert(Node::Call(Unary::Sin, x))),
            Unary::Tan => Node::Add(one, value_squared),
            Unary::Asin | Unary::Acos => {
                let sign = self.constant(if function == Unary::Asin { 1.0 } else { -1.0 });
                let rest = self.difference(one, x_squared);
                Node::Div(sign, self.insert(Node::Call(Unary::Sqrt, rest)))
            }
            Unary::Atan => Node::Div(one, self.sum(one, x_squared)),
            Unary::Sinh => Node::Call(Unary::Cosh, x),
            Unary::Cosh => Node::Call(Unary::Sinh, x),
            Unary::Tanh => Node::Sub(one, value_squared),
            Unary::Exp => return value,
            Unary::Log => Node::Div(one, x),
            Unary::Sqrt => Node::Div(self.constant(0.5), value),
            Unary::Floor => return self.constant(0.0),
        };
        self.insert(node)
    }
}
