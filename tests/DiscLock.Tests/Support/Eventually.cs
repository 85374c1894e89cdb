using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace DiscLock.Tests.Support;

/// <summary>For the few things that offer no handshake.</summary>
public static class Eventually
{
    public static void True(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string text = null)
    {
        for (long start = Stopwatch.GetTimestamp(); !condition(); Thread.Sleep(20))
        {
            Assert.True(Stopwatch.GetElapsedTime(start) < Child.Deadline, $"never true: {text}");
        }
    }
}
