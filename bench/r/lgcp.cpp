// A log-Gaussian Cox process with an SPDE field, for TMB. The field's density is left unnormalised here:
// TMB::normalize() adds the constant with one sparse factorisation, which is much faster than taping it.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
    DATA_INTEGER(with_data);
    DATA_SCALAR(dimension);
    DATA_VECTOR(counts);    // each event is shared among the nodes around it
    DATA_VECTOR(exposure);  // km or km² times hours, at each node
    DATA_SPARSE_MATRIX(mass);
    DATA_SPARSE_MATRIX(stiffness);
    DATA_SPARSE_MATRIX(bending);
    DATA_SCALAR(median_range);
    PARAMETER(intercept);
    PARAMETER(log_range);
    PARAMETER(log_sigma);
    PARAMETER_VECTOR(field);

    Type smoothness = Type(2) - dimension / Type(2);
    Type range = exp(log_range), sigma = exp(log_sigma);
    Type kappa2 = Type(8) * smoothness / (range * range);
    Type variance = exp(lgamma(smoothness)) / (pow(Type(4 * M_PI), dimension / Type(2)) * pow(kappa2, smoothness));
    Eigen::SparseMatrix<Type> precision = kappa2 * kappa2 * mass + Type(2) * kappa2 * stiffness + bending;
    Type cost = Type(0.5) * variance / (sigma * sigma) * (field * (precision * field)).sum();
    if (!with_data) return cost;

    vector<Type> log_rate = intercept + field;
    cost += (exposure * exp(log_rate) - counts * log_rate).sum();
    // Penalised-complexity priors with medians median_range and 1, as densities of the logarithms.
    Type roughness = Type(M_LN2) * pow(median_range / range, dimension / Type(2));
    cost += roughness - log(roughness) + Type(M_LN2) * sigma - log_sigma;
    return cost - dnorm(intercept, Type(0), Type(10), true);
}
