//! The score algorithm: an operator's group reaches out to the nearest operators that are more
//! widely spaced than it is.

/// The spaces on each side of an operator.
#[derive(Debug, Clone, Copy)]
pub struct Spacing {
    pub left: u32,
    pub right: u32,
}

impl Spacing {
    /// Both scores are doubled, to stay whole.
    fn left_score(self) -> u32 {
        2 * self.left + self.right
    }

    fn right_score(self) -> u32 {
        self.left + 2 * self.right
    }
}

/// The first and last operand of each group, where operator `n` stands after operand `n`.
/// Groups that change nothing are left out: repeats, single operands, and the whole.
pub fn groups(operators: &[Spacing]) -> Vec<(usize, usize)> {
    let count = operators.len();
    let (mut opens, mut closes) = (vec![0_usize; count + 1], vec![0_usize; count + 1]);
    let scores = operators.iter().map(|it| (it.left_score(), it.right_score()));
    for distance in reaches(scores.clone()) {
        opens[distance] += 1;
    }
    for distance in reaches(scores.rev().map(|(left, right)| (right, left))) {
        closes[count - distance] += 1;
    }
    // Groups can overlap, so the brackets are matched as they would be in text.
    let (mut open, mut groups) = (Vec::new(), Vec::new());
    for operand in 0..=count {
        open.extend(std::iter::repeat_n(operand, opens[operand]));
        let closed = open.drain(open.len().saturating_sub(closes[operand])..);
        groups.extend(closed.rev().map(|first| (first, operand)));
    }
    groups.dedup();
    groups.retain(|&(first, last)| first < last && (first, last) != (0, count));
    groups
}

/// For each operator, the operand just after the nearest earlier operator whose first score
/// exceeds its second, or else operand 0.
fn reaches(scores: impl Iterator<Item = (u32, u32)>) -> impl Iterator<Item = usize> {
    // The earlier operators that no later one outscores, so their scores fall.
    let mut walls: Vec<(u32, usize)> = Vec::new();
    scores.enumerate().map(move |(index, (as_wall, as_seeker))| {
        let higher = walls.partition_point(|&(score, _)| score > as_seeker);
        let reach = walls[..higher].last().map_or(0, |&(_, wall)| wall + 1);
        while walls.pop_if(|(score, _)| *score <= as_wall).is_some() {}
        walls.push((as_wall, index));
        reach
    })
}
