//! The one error type of the crate.

use std::fmt;

/// Why a computation gave no result.
#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The rows hold a missing or infinite value, or their squares overflow.
    NonFinite,
    /// The caller asked to stop, or one of its callbacks failed.
    Interrupted,
    /// The arguments do not fit together; the text says how.
    Invalid(&'static str),
    /// The method does not cover this model; the text says what does.
    Unsupported(&'static str),
    /// There is no memory for this many numbers.
    NoMemory(usize),
    /// The draws that were asked for would pass their limit.
    TooManyDraws,
    /// The instruments do not determine every coefficient.
    Unidentified,
    /// The covariance of the reduced form cannot be inverted.
    SingularCovariance,
    /// The joint covariance of both reduced forms cannot be inverted.
    SingularJointCovariance,
    /// The sums at hand cannot settle whether this column (from 0) is redundant.
    IllConditioned(usize),
    /// The named search used up its budget.
    NoConvergence(&'static str),
    /// The moment function is not finite at this parameter value.
    MomentsNotFinite(Vec<f64>),
    /// The covariance of the moments is singular at this parameter value.
    SingularWeights(Vec<f64>),
}

/// A result with the crate's error.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// A stable name for programs to match on.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::NonFinite => "non_finite",
            Self::Interrupted => "interrupted",
            Self::Invalid(_) => "input",
            Self::Unsupported(_) => "unsupported",
            Self::NoMemory(_) => "memory",
            Self::TooManyDraws => "draws",
            Self::Unidentified => "unidentified",
            Self::SingularCovariance | Self::SingularJointCovariance => "singular",
            Self::IllConditioned(_) => "ill_conditioned",
            Self::NoConvergence(_) => "convergence",
            Self::MomentsNotFinite(_) => "moments",
            Self::SingularWeights(_) => "singular_weights",
        }
    }

    /// The column or parameter value at fault, if there is one.
    pub fn location(&self) -> Vec<f64> {
        match self {
            Self::IllConditioned(column) => vec![*column as f64],
            Self::MomentsNotFinite(theta) | Self::SingularWeights(theta) => theta.clone(),
            _ => Vec::new(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NonFinite => {
                write!(f, "The data's sums of squares are not finite. Rescale the largest columns.")
            }
            Self::Interrupted => write!(f, "The computation was interrupted."),
            Self::Invalid(reason) | Self::Unsupported(reason) => write!(f, "{reason}"),
            Self::NoMemory(doubles) => write!(
                f,
                "There is not enough memory for this, which needs about {} MB more. Free some, or \
                 use fewer columns, draws or replications.",
                doubles >> 17
            ),
            Self::TooManyDraws => {
                write!(f, "There are too many `draws` for this many instruments. Ask for fewer.")
            }
            Self::Unidentified => write!(f, "The instruments do not identify every coefficient."),
            Self::SingularCovariance => write!(
                f,
                "The covariance of the instruments' coefficients is singular. This happens when \
                 an instrument singles out one row or one cluster. Drop or pool such instruments, \
                 or assume equal variances with `vcov = \"iid\"`."
            ),
            Self::SingularJointCovariance => write!(
                f,
                "The joint covariance of the two reduced forms is not positive definite, so CLR \
                 has nothing to condition on. With clusters it needs more than twice as many of \
                 them as instruments. Use the AR or K test."
            ),
            Self::IllConditioned(_) => write!(f, "The design is too ill-conditioned for sums."),
            Self::NoConvergence(what) => write!(f, "The search for {what} did not converge."),
            Self::MomentsNotFinite(_) => write!(f, "The moment function is not finite"),
            Self::SingularWeights(_) => write!(f, "The weight matrix is singular"),
        }
    }
}

impl std::error::Error for Error {}
