"""Expected values, from NumPy, SciPy and scikit-learn. Nothing here runs the product."""
import numpy as np
from scipy import signal
from sklearn.linear_model import Lasso, LogisticRegression


def highpass(samples, corner, rate):
    """A second-order Butterworth that is at rest on its first sample."""
    b, a = signal.butter(2, corner, "highpass", fs=rate)
    rest = np.outer(signal.lfilter_zi(b, a), samples[0])
    return signal.lfilter(b, a, samples, axis=0, zi=rest)[0]


def delayed(samples, taps):
    """Each channel at delays 0 to taps - 1, in consecutive columns."""
    copies = [signal.lfilter(np.eye(taps)[delay], 1, samples, axis=0) for delay in range(taps)]
    return np.stack(copies, axis=2).reshape(len(samples), -1)


def least_squares(y, d):
    return np.linalg.lstsq(y, d, rcond=1e-10)[0]


def lasso(y, d, weight, tolerance=1e-14):
    """Minimises E|X'y - d|^2 + weight |X|_1. scikit-learn's cost is half of that."""
    model = Lasso(alpha=weight / 2, fit_intercept=False, tol=tolerance, max_iter=1_000_000,
                  precompute=True)
    return model.fit(y, d).coef_.reshape(d.shape[1], -1).T


def wiener_cost(y, d, x, weight=0):
    return np.sum((y @ x - d) ** 2) / len(y) + weight * np.abs(x).sum()


def error(x, best):
    """The paper's measure: |X - X*|^2 / |X*|^2."""
    return np.sum((np.asarray(x) - best) ** 2) / np.sum(best ** 2)


def largest_rise(trace):
    """Of the objective from one iteration to the next, relative to its size."""
    objectives = np.array([line["objective"] for line in trace])
    return np.max(np.diff(objectives) / np.abs(objectives[:-1]))


def logistic(y, labels, weight):
    """Class 1 against class 2 with an l1 penalty. LIBLINEAR penalises the intercept too, which a
    large `intercept_scaling` makes negligible."""
    y, labels = y[labels != 0], labels[labels != 0]
    model = LogisticRegression(penalty="l1", C=1 / (weight * len(y)), solver="liblinear", tol=1e-7,
                               intercept_scaling=1e4, max_iter=1000, random_state=1)
    return model.fit(y - y.mean(axis=0), labels == 1).coef_.T
