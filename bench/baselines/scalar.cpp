// A scalar loop for each replication, with the standard library's samplers.
#include <algorithm>
#include <cstdint>
#include <numeric>
#include <random>
#include <vector>

using Int = std::int64_t;

extern "C" void simulate(Int n, Int lead_time, Int review, double order_up_to, Int hyperexponential,
                         const Int* lead_times, const double* means, const double* levels,
                         const double* fractions, const double* law, const double* start,
                         Int replications, Int periods, Int warmup, double* totals) {
    std::mt19937_64 rng(1);
    std::uniform_real_distribution<double> uniform;
    std::exponential_distribution<double> exponential;
    std::vector<std::gamma_distribution<double>> gamma;
    for (Int k = 0; k < n; ++k) gamma.emplace_back(law[k], law[n + k]);

    const double total_level = std::accumulate(levels, levels + n, 0.0);
    const double negative = -1e-9 * std::accumulate(means, means + n, 0.0);
    Int size = 1;
    while (size <= std::max(lead_time, *std::max_element(lead_times, lead_times + n))) size *= 2;
    const Int wrap = size - 1;

    for (double* total = totals; total < totals + replications * 5 * n; total += 5 * n) {
        std::vector<double> net(start, start + n), position(net), shares(n);
        std::vector<double> orders(size), arrivals(size * n);
        double on_order = 0;
        for (Int t = 0; t < warmup + periods; ++t) {
            const double total_position = std::accumulate(position.begin(), position.end(), 0.0);
            if (t % review == 0) {
                const double order = std::max(order_up_to - total_position - on_order, 0.0);
                orders[(t + lead_time) & wrap] = order;
                on_order += order;
            }
            if (t >= lead_time && (t - lead_time) % review == 0) {
                const double order = orders[t & wrap];
                const double surplus = total_position + order - total_level;
                on_order -= order;
                double positive = 0;
                for (Int k = 0; k < n; ++k) {
                    const double share = levels[k] + fractions[k] * surplus - position[k];
                    total[2 * n + k] += (share < negative) & (t >= warmup);
                    positive += shares[k] = std::max(share, 0.0);
                }
                const double shrink = positive > 0 ? order / positive : 0;
                for (Int k = 0; k < n; ++k) {
                    position[k] += shares[k] * shrink;
                    arrivals[((t + lead_times[k]) & wrap) * n + k] = shares[k] * shrink;
                }
            }
            for (Int k = 0; k < n; ++k) {
                double& arriving = arrivals[(t & wrap) * n + k];
                net[k] += arriving;
                arriving = 0;
                const double demand =
                    hyperexponential
                        ? exponential(rng) * law[(uniform(rng) < law[k] ? n : 2 * n) + k]
                        : gamma[k](rng);
                const double served = std::min(demand, std::max(net[k], 0.0));
                net[k] -= demand;
                position[k] -= demand;
                if (t >= warmup) {
                    total[k] += demand;
                    total[n + k] += served;
                    total[3 * n + k] += std::max(net[k], 0.0);
                    total[4 * n + k] += std::max(-net[k], 0.0);
                }
            }
        }
    }
}
