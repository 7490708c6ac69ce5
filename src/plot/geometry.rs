//! Clips and thins shapes, in pixels.

/// A position in pixels; y grows downwards.
pub type Point = (f64, f64);

/// How far a thinned line may stray from a dropped vertex.
const TOLERANCE: f64 = 0.15;

/// An upright rectangle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn new((left, top): Point, width: f64, height: f64) -> Self {
        Self { left, top, right: left + width, bottom: top + height }
    }

    pub fn width(self) -> f64 {
        self.right - self.left
    }

    pub fn height(self) -> f64 {
        self.bottom - self.top
    }

    pub fn centre(self) -> Point {
        (self.left.midpoint(self.right), self.top.midpoint(self.bottom))
    }

    pub fn grown(self, by: f64) -> Self {
        Self::new(
            (self.left - by, self.top - by),
            self.width() + 2.0 * by,
            self.height() + 2.0 * by,
        )
    }

    /// The smallest rectangle that holds both.
    pub fn union(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }

    pub fn contains(self, point: Point) -> bool {
        self.edges().iter().all(|edge| edge.depth(point) >= 0.0)
    }

    /// The nearest point of the rectangle.
    pub fn clamp(self, (x, y): Point) -> Point {
        (x.clamp(self.left, self.right), y.clamp(self.top, self.bottom))
    }

    fn edges(self) -> [Edge; 4] {
        let edge = |upright, at, inward| Edge { upright, at, inward };
        [
            edge(true, self.left, 1.0),
            edge(true, self.right, -1.0),
            edge(false, self.top, 1.0),
            edge(false, self.bottom, -1.0),
        ]
    }

    /// The pieces of a polyline that lie inside. It is also broken at non-finite points.
    pub fn clip_line(self, points: &[Point]) -> Vec<Vec<Point>> {
        let mut pieces: Vec<Vec<Point>> = Vec::new();
        for run in points.split(|(x, y)| !(x.is_finite() && y.is_finite())) {
            if run.len() == 1 && self.contains(run[0]) {
                pieces.push(run.to_vec());
            }
            let first_piece = pieces.len();
            let segments = run.windows(2);
            for (from, to) in segments.filter_map(|ends| self.clip_segment(ends[0], ends[1])) {
                match pieces[first_piece..].last_mut() {
                    Some(piece) if piece.last() == Some(&from) => piece.push(to),
                    _ => pieces.push(vec![from, to]),
                }
            }
        }
        pieces
    }

    fn clip_segment(self, mut from: Point, mut to: Point) -> Option<(Point, Point)> {
        for edge in self.edges() {
            match (edge.depth(from) >= 0.0, edge.depth(to) >= 0.0) {
                (true, true) => {}
                (true, false) => to = edge.crossing(from, to),
                (false, true) => from = edge.crossing(from, to),
                (false, false) => return None,
            }
        }
        Some((from, to))
    }

    /// The part of a polygon that lies inside (Sutherland–Hodgman).
    pub fn clip_polygon(self, mut corners: Vec<Point>) -> Vec<Point> {
        for edge in self.edges() {
            let mut kept = Vec::with_capacity(corners.len());
            for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
                let inside = edge.depth(from) >= 0.0;
                if inside {
                    kept.push(from);
                }
                if inside != (edge.depth(to) >= 0.0) {
                    kept.push(edge.crossing(from, to));
                }
            }
            corners = kept;
        }
        corners
    }
}

/// The endless line along one side of a rectangle.
#[derive(Clone, Copy)]
struct Edge {
    upright: bool,
    at: f64,
    inward: f64,
}

impl Edge {
    fn depth(self, (x, y): Point) -> f64 {
        (if self.upright { x } else { y } - self.at) * self.inward
    }

    fn crossing(self, a: Point, b: Point) -> Point {
        // Starting from an end at 1e300 would round the answer away.
        let a_is_nearer = self.depth(a).abs() <= self.depth(b).abs();
        let (near, far) = if a_is_nearer { (a, b) } else { (b, a) };
        let share = self.depth(near) / (self.depth(near) - self.depth(far));
        if self.upright {
            (self.at, near.1 + share * (far.1 - near.1))
        } else {
            (near.0 + share * (far.0 - near.0), self.at)
        }
    }
}

/// A polyline less the vertices that make no visible difference.
pub fn thin(points: &[Point]) -> Vec<Point> {
    let points = column_extremes(points);
    let mut kept: Vec<Point> = points.first().copied().into_iter().collect();
    // Douglas–Peucker is quadratic at worst, so it gets short stretches.
    const STRETCH: usize = 128;
    for start in (0..points.len().saturating_sub(1)).step_by(STRETCH) {
        douglas_peucker(&points[start..points.len().min(start + STRETCH + 1)], &mut kept);
    }
    kept
}

/// The first, highest, lowest and last point of each visit to a column half a pixel wide.
fn column_extremes(points: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for visit in points.chunk_by(|a, b| (a.0 * 2.0) as i64 == (b.0 * 2.0) as i64) {
        let (mut top, mut bottom) = (0, 0);
        for (index, &(_, y)) in visit.iter().enumerate() {
            if y < visit[top].1 {
                top = index;
            } else if y > visit[bottom].1 {
                bottom = index;
            }
        }
        kept.extend(
            [0, top.min(bottom), top.max(bottom), visit.len() - 1].map(|index| visit[index]),
        );
    }
    kept.dedup();
    kept
}

/// Appends the vertices that matter, except the first.
fn douglas_peucker(points: &[Point], kept: &mut Vec<Point>) {
    let last = points.len() - 1;
    let farthest = (1..last)
        .map(|index| (index, squared_distance(points[index], points[0], points[last])))
        .max_by(|a, b| a.1.total_cmp(&b.1));
    match farthest {
        Some((index, squared)) if squared > TOLERANCE * TOLERANCE => {
            douglas_peucker(&points[..=index], kept);
            douglas_peucker(&points[index..], kept);
        }
        _ => kept.push(points[last]),
    }
}

/// From `point` to the segment between `a` and `b`.
fn squared_distance(point: Point, a: Point, b: Point) -> f64 {
    let (x, y) = (point.0 - a.0, point.1 - a.1);
    let (dx, dy) = (b.0 - a.0, b.1 - a.1);
    let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1e-12)).clamp(0.0, 1.0);
    (x - along * dx).powi(2) + (y - along * dy).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square() -> Rect {
        Rect::new((0.0, 0.0), 8.0, 8.0)
    }

    #[test]
    fn a_line_to_a_distant_point_keeps_its_direction() {
        let far = 2f64.powi(1000);
        let pieces = square().clip_line(&[(0.0, 1.0), (far, far / 2.0), (0.0, 2.0)]);
        assert_eq!(pieces, [[(0.0, 1.0), (8.0, 5.0)], [(8.0, 6.0), (0.0, 2.0)]]);
    }

    #[test]
    fn a_line_breaks_at_gaps_and_keeps_lone_points() {
        let points = [(1.0, 1.0), (2.0, 2.0), (3.0, f64::NAN), (4.0, 4.0)];
        assert_eq!(square().clip_line(&points), [&points[..2], &points[3..]]);
    }

    #[test]
    fn a_polygon_is_cut_along_the_edge() {
        let clipped = square().clip_polygon(vec![(4.0, 0.0), (12.0, 4.0), (4.0, 8.0)]);
        assert_eq!(clipped, [(4.0, 0.0), (8.0, 2.0), (8.0, 6.0), (4.0, 8.0)]);
    }

    #[test]
    fn thinning_keeps_spikes_and_reversals() {
        let mut flat: Vec<Point> = (0..100_000).map(|i| (f64::from(i) / 1e3, 0.0)).collect();
        flat[54_321].1 = 9.0;
        let thinned = thin(&flat);
        assert!(thinned.len() < 12 && thinned.contains(&flat[54_321]));

        let there_and_back = [(0.0, 0.0), (9.0, 0.0), (3.0, 0.0)];
        assert_eq!(thin(&there_and_back), there_and_back);
    }
}
