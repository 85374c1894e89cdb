using CsCheck;

namespace DiscLock.Tests.Support;

/// <summary>Property tests that see the same inputs on every run. CsCheck's own seed fixes only the first input.</summary>
public static class Seeded
{
    public static void Check<T>(this Gen<T> inputs, int count, Action<T> property)
    {
        var random = new PCG(1, 20260105);
        for (int i = 0; i < count; i++)
        {
            // CsCheck replays this one input, and prints it if it fails.
            string seed = random.ToString();
            inputs.Generate(random, null, out _);
            inputs.Sample(property, seed: seed, iter: 1, threads: 1);
        }
    }
}
