using DiscLock.Backend;

namespace DiscLock.ClassDriver;

/// <summary>How a request ended.</summary>
/// <param name="Status">What a driver would say.</param>
/// <param name="Information">The bytes returned or needed.</param>
/// <param name="Refusal">The details of a refused lock, where the status alone says too little.</param>
internal readonly record struct Answer(NtStatus Status, int Information = 0, Refusal? Refusal = null)
{
    /// <summary>Success for null.</summary>
    public static Answer Of(Refusal? refusal) => new(refusal?.Status ?? NtStatus.Success, Refusal: refusal);
}
